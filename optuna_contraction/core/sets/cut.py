"""One cut: the points whose prediction by a stored model no threshold dominates."""

from dataclasses import dataclass

import numpy as np

from optuna_contraction.core.arrays import Floats, Ints, Mask
from optuna_contraction.core.gp.models import Models
from optuna_contraction.core.space.observations import Observations

_BLOCK = 1024  # Rows judged at once. Each takes several kilobytes while it is.


@dataclass(frozen=True)
class CutSummary:
    """A cut as it is reported, in the units of the minimised objectives.

    Attributes:
        threshold: Per objective, the worst value among the cut's thresholds.
    """

    n_samples: int
    threshold: tuple[float, ...]
    error_bound: tuple[float, ...]
    passed: bool
    gap_bound: float | None
    convergence_factor: float | None


@dataclass(frozen=True, eq=False)
class Boundary:
    """Where a fit's models cut, on their own scales.

    Attributes:
        thresholds: A front, with a column per objective. With one objective it is one number.
        reach: Whitened distance from the centre beyond which the model is not believed.
    """

    thresholds: Floats
    gate_thresholds: dict[int, float]
    reach: float | None
    summary: CutSummary


class Cut:
    """The points that one stored fit keeps. Named by the trial that made it."""

    def __init__(self, number: int, models: Models, boundary: Boundary) -> None:
        self.number = number
        self.models = models
        self.boundary = boundary
        self._verdicts = np.zeros(0, dtype=np.int8)  # By trial number: 1 in, -1 out, 0 unknown.

    def excess(self, features: Floats) -> Floats:
        """How far each point is from being kept, on no particular scale; at most 0 if it is.

        Beyond the reach it is above 1 and falls towards the centre. The model has no say there:
        its trend can make up low ground, which would lead a search for the set astray.
        """
        if self.boundary.reach is None:
            return self._shortfall(features)
        z = self.models.objectives.whiten(features)
        excess: Floats = np.einsum("ij,ij->i", z, z) / self.boundary.reach**2
        near = excess <= 1
        if near.any():
            shortfall = self._shortfall(features[near])
            excess[near] = shortfall / (1 + np.abs(shortfall))
        return excess

    def _shortfall(self, features: Floats) -> Floats:
        """By how much the models' means miss their thresholds."""
        model, boundary = self.models.objectives, self.boundary
        shortfall = model.lag(model.mean(features), boundary.thresholds)
        for source, gate in self.models.gates.items():
            miss = gate.mean(features) - boundary.gate_thresholds[source]
            shortfall = np.maximum(shortfall, miss)
        return shortfall

    def keeps(self, features: Floats) -> Mask:
        return self.excess(features) <= 0

    def keeps_rows(self, seen: Observations, rows: Ints) -> Mask:
        """``keeps`` for observations, each of which is judged only once."""
        missing = int(seen.numbers[-1]) + 1 - len(self._verdicts)
        if missing > 0:
            self._verdicts = np.pad(self._verdicts, (0, missing + 256))
        numbers = seen.numbers[rows]
        new = rows[self._verdicts[numbers] == 0]
        for start in range(0, len(new), _BLOCK):
            block = new[start : start + _BLOCK]
            self._verdicts[seen.numbers[block]] = np.where(self.keeps(seen.features[block]), 1, -1)
        return np.asarray(self._verdicts[numbers] > 0)
