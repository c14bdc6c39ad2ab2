"""Maps objective values to the scale on which they are modelled."""

import math
from dataclasses import dataclass

import numpy as np

from optuna_contraction.core.arrays import Floats, quantile

_MAX_SPREADS = 1e30  # Squares of warped values must stay finite.
_DEEPEST = -0.999  # So near to its pole a logarithm is cut off.


@dataclass(frozen=True)
class Warp:
    """w = log(1 + strength * s) / strength, with s = (value - best) / (median - best).

    Strength 0 is the limit w = s. A strength of -c, which only reports use, stretches high values
    instead: w = (exp(c * s) - 1) / c. Units and offsets of the objective cancel in s.
    """

    best: float
    spread: float
    strength: float

    @classmethod
    def of(cls, values: Floats, strength: float) -> Warp:
        best = float(values.min())
        gaps = values[values > best] - best
        return cls(best, quantile(gaps, 0.5) if len(gaps) else 1.0, strength)

    def __call__(self, values: Floats) -> Floats:
        s = np.minimum((values - self.best) / self.spread, _MAX_SPREADS)
        if not self.strength:
            return s
        if self.strength < 0:
            return np.asarray(np.expm1(np.minimum(-self.strength * s, 200.0)) / -self.strength)
        return np.asarray(np.log1p(np.maximum(self.strength * s, _DEEPEST)) / self.strength)

    def gap(self, warped: float) -> float:
        """The inverse map, as a distance above the best value."""
        if self.strength < 0:
            warped = math.log1p(max(-self.strength * warped, _DEEPEST)) / -self.strength
        elif self.strength:
            warped = math.expm1(min(self.strength * warped, 200.0)) / self.strength
        return max(min(warped * self.spread, 1e307), -1e307)
