"""Tells whether values depend on the parameters at all.

Gaussian processes that each attend to a few axes compete with plain noise, by their marginal
likelihoods. Nothing is fitted: a fit always finds some length scale that explains a few values.
"""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np
from scipy.linalg import lapack
from scipy.spatial.distance import cdist

from optuna_contraction.core.arrays import Floats, stream
from optuna_contraction.core.gp.kernel import matern_three_halves
from optuna_contraction.core.gp.surrogate import factorise
from optuna_contraction.core.space.domain import Domain

_N_MODELS = 24
_EVENNESS = 0.2  # Of the Dirichlet distribution that shares a model's attention among the axes.
_LENGTHS, _NOISES = (0.15, 0.6), (0.01, 0.15)  # In the unit cube; as a share of the variance.


def is_noise(domain: Domain, features: Floats, values: Floats, nats: float) -> bool:
    """Whether noise explains ``values``, which must vary, better by ``nats`` than the models do."""
    scaled = values / np.abs(values).max()
    residuals = scaled - scaled.mean()
    noise = _log_likelihood(np.ones((len(values),) * 2), 1.0, residuals)
    limit, total = noise - nats + math.log(_N_MODELS), -math.inf
    for scales, share in zip(*_models(domain.dim), strict=True):
        z = features * scales[domain.feature_axes]
        covariance = 1 + (1 - share) * matern_three_halves(cdist(z, z))
        total = np.logaddexp(total, _log_likelihood(covariance, share, residuals))
        if total >= limit:
            return False
    return True


@lru_cache(maxsize=2)
def _models(dim: int) -> tuple[Floats, Floats]:
    """Inverse length scales per axis, and shares of noise."""
    rng = stream(0, "signal")
    attention = rng.dirichlet(np.full(dim, _EVENNESS), _N_MODELS)
    lengths, noises = (lo * (hi / lo) ** rng.random(_N_MODELS) for lo, hi in (_LENGTHS, _NOISES))
    return np.sqrt(attention) / lengths[:, None], noises


def _log_likelihood(covariance: Floats, noise: float, residuals: Floats) -> float:
    """At the best amplitude, and up to a constant."""
    factor = factorise(covariance, noise)
    misfit = float(residuals @ lapack.dpotrs(factor, residuals, lower=True)[0])
    return -float(np.log(factor.diagonal()).sum()) - len(residuals) / 2 * math.log(misfit)
