"""A second model, for rough ground: a Gaussian process on the normal scores of the values' ranks.

    k(x, x') = 1/2 + exp(-sum_j w_j |x_j - x'_j| / (length * sum_j w_j))

Its paths are nowhere smooth, and like a tree ensemble it generalises along the axes. It has
nothing to fit, so a lucky value cannot shorten its length scale. It only ranks candidates: no cut
rests on it, and no record holds it.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack, solve_triangular
from scipy.spatial.distance import cdist
from scipy.special import ndtri
from scipy.stats import rankdata

from optuna_contraction.core.arrays import Floats
from optuna_contraction.core.gp.surrogate import factorise
from optuna_contraction.core.space.domain import Domain
from optuna_contraction.core.space.habits import bent

_CONSTANT = 0.5


class Texture(NamedTuple):
    """What the rank model assumes.

    Attributes:
        length: The mean distance along the axes over which the correlation falls to 1/e.
        noise: Its variance, as a share of the signal's.
        choice: How far apart two choices are, where a whole range is 1.
    """

    length: float
    noise: float
    choice: float


def normal_scores(values: Floats) -> Floats:
    return np.asarray(ndtri((rankdata(values, axis=0) - 0.5) / len(values)))


class RankModel:
    """Predicts normal scores, in a column for each of ``values``.

    The ``pending`` features lower its variance, as if they were known. The axes count
    by their ``weights``, or else alike. The choices of the ``ordered`` axes lie evenly on a line.

    Attributes:
        fitted: The mean at the training inputs.
    """

    def __init__(
        self,
        domain: Domain,
        features: Floats,
        values: Floats,
        pending: Floats,
        texture: Texture,
        weights: Floats | None = None,
        ordered: tuple[int, ...] = (),
    ) -> None:
        self._domain, self._texture, n = domain, texture, len(values)
        self._weights = np.ones(domain.dim) if weights is None else weights
        self._ordered = ordered
        scores = normal_scores(values)
        self._places = self._place(np.vstack([features, pending]))
        self._used = self._places.any(axis=0)  # Of many choices, most have never been tried.
        self._factor = factorise(self._covariance(self._places), texture.noise)
        self._alpha = lapack.dpotrs(self._factor[:n, :n], scores, lower=True)[0]
        self._amplitude = np.maximum((scores * self._alpha).sum(axis=0) / n, 1e-30)
        self.fitted: Floats = scores - texture.noise * self._alpha

    def predict(self, features: Floats) -> tuple[Floats, Floats]:
        """The mean and the standard deviation, without noise."""
        cross = self._covariance(self._place(features))
        explained = solve_triangular(self._factor, cross.T, lower=True, check_finite=False)
        left = np.maximum(1 + _CONSTANT - np.einsum("ij,ij->j", explained, explained), 1e-12)
        return cross[:, : len(self._alpha)] @ self._alpha, np.sqrt(np.outer(left, self._amplitude))

    def _place(self, features: Floats) -> Floats:
        domain, places = self._domain, features * (self._texture.choice / math.sqrt(2))
        for column, j in enumerate(domain.numeric):
            places[:, column] = bent(domain.axes[j], features[:, column])
        for j in self._ordered:
            block, ranks = np.flatnonzero(domain.feature_axes == j), np.array(domain.axes[j].ranks)
            places[:, block] = 0.0
            places[:, block[0]] = (features[:, block] > 0) @ ((ranks + 0.5) / len(ranks) - 0.5)
        places *= self._weights[domain.feature_axes]
        return np.asarray(places / (self._weights.sum() * self._texture.length))

    def _covariance(self, places: Floats) -> Floats:
        distances = cdist(places[:, self._used], self._places[:, self._used], "cityblock")
        distances += np.abs(places[:, ~self._used]).sum(axis=1, keepdims=True)
        return np.asarray(_CONSTANT + np.exp(-distances))
