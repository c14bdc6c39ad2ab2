"""How little is known where cross-validation has tested nothing.

It leaves out one trial at a time, so among trials that follow a pattern the model can look exact
and know nothing beside the pattern. On a coarse grid no new value of an axis is ever tested: a line
fits any two values and a parabola any three. Trials along a line, or that change one parameter at
a time, never test a new direction.
"""

import math

import numpy as np
from scipy.linalg import lapack

from optuna_contraction.core.arrays import Floats
from optuna_contraction.core.gp import kernel
from optuna_contraction.core.gp.models import Models
from optuna_contraction.core.gp.surrogate import factorise
from optuna_contraction.core.space.observations import Observations

# By the number of an axis's values: the error per unit of distance, in the targets' deviations.
_SLOPES = {2: 0.5, 3: 0.25}
_LEAST_TRIALS = 8  # Fewer are those of a neglected branch, which is judged as a whole.

_WEIGHTS, _NOISE = kernel.Weights(gaussian=1.0), 1e-8
_LENGTH = 0.5  # Of the cube's diagonal.
_N_WITNESSES = 3  # Trials that must have been so new. A single one may be predicted well by luck.
_REACH = 4.0  # Times their novelty. Scattered trials seldom leave a point newer than that.
_NOVELTY_SLOPE = 5.0  # In the targets' deviations, which a pattern often keeps small.


class Untested:
    def __init__(self, seen: Observations, models: Models) -> None:
        self._spreads = models.objectives.targets.std(axis=0)
        self._novelty = _Novelty(seen.features[models.rows], seen.domain.dim)
        self._axes: list[tuple[int, float, Floats]] = []
        rows = seen.valued & ~seen.outdated
        for column, j in enumerate(seen.domain.numeric):
            asked = seen.points[rows & ~np.isnan(seen.points[:, j]), j]
            if len(asked) >= _LEAST_TRIALS and (slope := _SLOPES.get(len(np.unique(asked)))):
                self._axes.append((column, slope, np.unique(seen.features[rows, column])))

    def errors(self, features: Floats) -> Floats:
        """For each point and objective. They grow with the distance from the pattern."""
        squares = (_NOVELTY_SLOPE * self._novelty.beyond_reach(features)) ** 2
        for column, slope, tried in self._axes:
            squares += (slope * np.abs(features[:, column, None] - tried).min(axis=1)) ** 2
        return np.outer(np.sqrt(squares), self._spreads)


class _Novelty:
    """The deviation of a Gaussian process that knows the trials' places alone.

    The fitted model's own will not do: its rotation and weights are chosen to hide the doubt.
    """

    def __init__(self, features: Floats, dim: int) -> None:
        self._length = _LENGTH * math.sqrt(dim)
        self._z = z = features / self._length
        factor = factorise(kernel.covariance(z, z, _WEIGHTS), _NOISE)
        self._inverse_factor = lapack.dtrtri(factor, lower=True)[0]
        left_out = np.sort(1 / np.linalg.norm(self._inverse_factor, axis=0))
        self._reach = _REACH * float(left_out[-_N_WITNESSES:][0])

    def beyond_reach(self, features: Floats) -> Floats:
        """By how much each point is newer than cross-validation vouches for."""
        if self._reach >= 1:
            return np.zeros(len(features))
        cross = kernel.covariance(features / self._length, self._z, _WEIGHTS)
        explained = np.sum((cross @ self._inverse_factor.T) ** 2, axis=1)
        return np.asarray(np.maximum(np.sqrt(np.maximum(1 - explained, 0.0)) - self._reach, 0.0))
