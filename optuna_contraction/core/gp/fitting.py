"""Chooses hyperparameters: where the short descents start, and which result wins."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from optuna_contraction.core.gp.kernel import Hyperparameters, Weights
from optuna_contraction.core.gp.newton import descend
from optuna_contraction.core.gp.posterior import Data, Isotropic, Posterior, Prior, n_angles

N_CHALLENGERS = 3
_ABSENT = 1e-12  # A weight that is as good as 0, yet has a logarithm.
_value = attrgetter("value")


class Effort(NamedTuple):
    """How long a fit descends: Newton steps from each start, and the least gain of one in nats."""

    n_steps: int
    n_challenger_steps: int
    least_gain: float


def fit_isotropic(data: Data, previous: Hyperparameters | None) -> Hyperparameters:
    """The paper's model: a Gaussian kernel with one length scale, and noise. No prior."""
    base = float(data.at_radius(Hyperparameters(np.zeros(data.dim), Weights())).log_scales[0])
    starts = [(base - 0.7, -20.0), (base + 0.3, -12.0), (base, -3.0), (base + 2.0, -6.0)]
    if not data.scaled_values.any():
        return Isotropic(data, *starts[2]).hyper.rounded()
    if previous is not None:
        starts.append((previous.log_scales[0], math.log(max(previous.weights.noise, _ABSENT))))
    best = min((Isotropic(data, *start) for start in starts), key=_value)
    return descend(best, n_steps=10, least_gain=0.02).hyper.rounded()


def fit_flexible(
    data: Data,
    previous: Sequence[Hyperparameters],
    prior: Prior,
    effort: Effort,
    n_rotated: int,
    turn: int,
) -> Hyperparameters:
    """The default model: every kernel term, a length scale per axis, and weak priors.

    The posterior has several modes, so one fresh start challenges the warm one each time.

    Args:
        previous: Earlier results to start from.
        n_rotated: How many leading features may be rotated, if the evidence pays for it.
        turn: Picks the challenger.
    """

    def posterior(hyper: Hyperparameters) -> Posterior:
        return Posterior(data, hyper, prior)

    n = len(data.values)
    usual = data.at_radius(Hyperparameters(np.zeros(data.dim), prior.weights))
    if not data.scaled_values.any():  # Equal values would drive the likelihood to any extreme.
        return usual.rounded()
    starts = [*previous] or [usual]
    shape = replace(data.at_radius(starts[0]), warp=0.0)
    # An exact quadratic is a narrow peak of the likelihood, which no descent would find.
    if n > 2 * data.dim + 1:
        starts.append(replace(usual, weights=_only(linear=1.0, separable=1.0)))
    if n > (data.dim + 1) * (data.dim + 2) // 2:
        starts.append(replace(shape, weights=_only(linear=1.0, quadratic=1.0)))
    best = descend(min(map(posterior, starts), key=_value), effort.n_steps, effort.least_gain)

    if turn % N_CHALLENGERS == 0:  # A very smooth function, as good as a polynomial.
        fresh = replace(data.at_radius(shape, 0.4), weights=_only(gaussian=1.0, noise=1e-9))
    elif turn % N_CHALLENGERS == 1:  # Fine structure, where the others see noise.
        fresh = replace(data.at_radius(usual, 4.0), warp=best.hyper.warp)
    elif best.hyper.rotation is not None:
        fresh = best.hyper.aligned(data.feature_axes)
    elif n_rotated > 1 and n >= n_angles(n_rotated) + data.dim + 4:
        fresh = replace(best.hyper, rotation=np.eye(n_rotated))
    else:
        return best.hyper.rounded()
    challenger = descend(posterior(fresh), effort.n_challenger_steps, effort.least_gain)
    return min(best, challenger, key=_value).hyper.rounded()


def _only(**weights: float) -> Weights:
    return Weights(1.0, *[_ABSENT] * (len(Weights._fields) - 1))._replace(**weights)
