"""What makes a candidate good: a low mean, or a high expected improvement. Lower is better."""

from __future__ import annotations

import math

import numpy as np
from scipy.special import erfcx

from optuna_contraction.core.arrays import Floats
from optuna_contraction.core.gp.models import Models

_CERTAIN = 30.0  # Beyond this many standard deviations the normal tail is nothing.


def log_improvement(u: Floats) -> tuple[Floats, Floats]:
    """log(phi(u) + u Phi(u)) and its derivative, accurate far into the lower tail."""
    near = np.minimum(np.maximum(u, -1e4), _CERTAIN)
    ratio = math.sqrt(math.pi / 2) * erfcx(-near / math.sqrt(2))  # Phi / phi
    inner = 1 + near * ratio
    value = np.log(inner) - near * near / 2 - 0.5 * math.log(2 * math.pi)
    beyond = np.maximum(u, _CERTAIN) / _CERTAIN
    return value + np.log(beyond), ratio / inner / beyond


class ExpectedImprovement:
    """Minus the log of the expected improvement, weighted by the chance of being feasible.

    With no ``target``, because nothing is feasible yet, that chance alone counts.
    """

    def __init__(self, models: Models, target: float | None) -> None:
        self.models = models
        self.target = target

    def __call__(self, features: Floats) -> Floats:
        score = self.models.log_feasibility(features)
        if self.target is not None:
            mean, sd = self.models.objective.predict(features)
            score += np.log(sd) + log_improvement((self.target - mean) / sd)[0]
        return -score

    def at(self, z: Floats) -> tuple[float, Floats]:
        """The objective's part at one whitened point, and its gradient."""
        mean, mean_slope, sd, sd_slope = self.models.objective.predict_at(z)
        u = ((self.target or 0.0) - mean) / sd
        value, slope = log_improvement(np.asarray(u))
        return -math.log(sd) - float(value), (slope * mean_slope + (slope * u - 1) * sd_slope) / sd


class Mean:
    """The model's mean, where the gates are probably open."""

    def __init__(self, models: Models) -> None:
        self.models = models

    def __call__(self, features: Floats) -> Floats:
        doubt = -self.models.log_feasibility(features) - math.log(2) * len(self.models.gates)
        return np.where(doubt > 0, 1e6 * (1 + doubt), self.models.objective.mean(features))

    def at(self, z: Floats) -> tuple[float, Floats]:
        return self.models.objective.mean_at(z)


Acquisition = ExpectedImprovement | Mean
