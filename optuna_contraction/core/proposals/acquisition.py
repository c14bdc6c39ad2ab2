"""What makes a candidate good: a low mean, or a high expected improvement. Lower is better."""

from typing import NamedTuple

import numpy as np

from optuna_contraction.core.arrays import Floats
from optuna_contraction.core.gp.models import Models
from optuna_contraction.core.proposals.frontier import Frontier
from optuna_contraction.core.space.domain import Domain
from optuna_contraction.core.space.habits import off_centre

_TRUSTING = 0.1  # Of the deviations. Some must stay, to smooth the corners of the front.


class Pull(NamedTuple):
    """A charge for being ``off_centre``, which an acquisition may ask to have added to it.

    It is a function of points, since features do not say which axes are active.
    """

    domain: Domain
    weight: float

    def __call__(self, points: Floats) -> tuple[Floats, Floats]:
        """The charges and their gradients."""
        offsets = off_centre(self.domain, points)
        return self.weight * (offsets**2).sum(axis=1), 2 * self.weight * offsets


class ExpectedImprovement:
    """Minus the log of the expected improvement, weighted by the chance of being feasible.

    With no ``frontier``, because nothing is feasible yet, that chance alone counts.
    """

    def __init__(
        self,
        models: Models,
        frontier: Frontier | None,
        trusting: bool = False,
        pull: Pull | None = None,
    ) -> None:
        self.models, self.frontier, self.trusting, self.pull = models, frontier, trusting, pull
        self._spread = _TRUSTING if trusting else 1.0

    def __call__(self, features: Floats) -> Floats:
        score = self.models.log_feasibility(features)
        if self.frontier is not None:
            mean, sd = self.models.objectives.predict(features)
            score += self.frontier.log_gain(mean, self._spread * sd)
        return -score

    def at(self, z: Floats) -> tuple[float, Floats]:
        """The objectives' part at one whitened point, and its gradient."""
        mean, mean_slope, sd, sd_slope = self.models.objectives.predict_at(z)
        frontier = self.frontier or Frontier.at_best(len(mean))
        value, by_mean, by_sd = frontier.log_gain_at(mean, self._spread * sd)
        slope = by_mean[:, None] * mean_slope + self._spread * by_sd[:, None] * sd_slope
        return -value, -slope.ravel()


class Mean:
    """The mean of the one objective's model, where the gates are probably open."""

    trusting, pull = True, None

    def __init__(self, models: Models) -> None:
        self.models = models
        (self._model,) = models.objectives.parts

    def __call__(self, features: Floats) -> Floats:
        doubt = self.models.doubt(features)
        return np.where(doubt > 0, 1e6 * (1 + doubt), self._model.mean(features))

    def at(self, z: Floats) -> tuple[float, Floats]:
        return self._model.mean_at(z)


Acquisition = ExpectedImprovement | Mean


def greedy(models: Models, frontier: Frontier) -> Acquisition:
    """The gain if the models are right. For one objective the mean itself says that."""
    single = len(models.objectives) == 1
    return Mean(models) if single else ExpectedImprovement(models, frontier, trusting=True)
