"""Chooses hyperparameters: where the short descents start, and which result wins."""

import math
from collections.abc import Sequence
from dataclasses import replace
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from optuna_contraction.core.gp.kernel import Hyperparameters, Weights
from optuna_contraction.core.gp.newton import descend
from optuna_contraction.core.gp.posterior import Data, Isotropic, Posterior, Prior, n_angles

_ABSENT = 1e-12  # A weight that is as good as 0, yet has a logarithm.
_value = attrgetter("value")


class Effort(NamedTuple):
    """How hard a fit tries.

    Attributes:
        n_steps: Newton steps from the warm start.
        least_gain: The nats that a step must gain for the next to follow.
        switch_odds: That the challenger is another prior.
    """

    n_steps: int
    n_challenger_steps: int
    least_gain: float
    switch_odds: float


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
    priors: Sequence[Prior],
    effort: Effort,
    n_rotated: int,
    rng: np.random.Generator,
) -> Hyperparameters:
    """The default model: every kernel term, a length scale per axis, and weak priors.

    The posterior has several modes, so one fresh start challenges the warm one each time.

    Args:
        previous: Earlier results to start from.
        priors: The kinds of function to expect, the smooth one first. The data choose.
        n_rotated: How many leading features may be rotated, if the evidence pays for it.
    """

    def posterior(hyper: Hyperparameters) -> Posterior:
        return Posterior(data, hyper, nearest_prior(priors, hyper))

    n = len(data.values)
    even = Hyperparameters(np.zeros(data.dim), Weights(), ordered=data.domain.orderable)
    if not data.scaled_values.any():  # Equal values would drive the likelihood to any extreme.
        return _under(priors[0], data, even).rounded()
    starts = [*previous] or [_under(prior, data, even) for prior in priors]
    # An exact quadratic is a narrow peak of the likelihood, which no descent would find.
    if n > 2 * data.dim + 1:
        starts.append(_shaped(data, even, 1.0, linear=1.0, separable=1.0))
    if n > (data.dim + 1) * (data.dim + 2) // 2:
        starts.append(_shaped(data, starts[0], 1.0, linear=1.0, quadratic=1.0))
    best = descend(min(map(posterior, starts), key=_value), effort.n_steps, effort.least_gain)
    if data.domain.orderable:
        flipped = {*best.hyper.ordered} ^ {int(rng.choice(data.domain.orderable))}
        other = posterior(replace(best.hyper, ordered=tuple(sorted(flipped))))
        best = min(best, descend(other, effort.n_challenger_steps, effort.least_gain), key=_value)

    hyper, others = best.hyper, [prior for prior in priors if prior is not best.prior]
    turn = int(rng.integers(3))
    if others and rng.random() < effort.switch_odds:
        fresh = _under(others[turn % len(others)], data, hyper)
    elif turn == 0:  # A very smooth function, as good as a polynomial.
        fresh = _shaped(data, starts[0], 0.4, gaussian=1.0, noise=1e-9)
    elif turn == 1:  # Fine structure, where the others see noise.
        fresh = replace(data.at_radius(even, 4.0), weights=priors[0].weights, warp=hyper.warp)
    elif hyper.rotation is not None:
        fresh = hyper.aligned(data.domain)
    elif n_rotated > 1 and n >= n_angles(n_rotated) + data.dim + 4:
        fresh = replace(hyper, rotation=np.eye(n_rotated))
    else:
        return hyper.rounded()
    challenger = descend(posterior(fresh), effort.n_challenger_steps, effort.least_gain)
    return min(best, challenger, key=_value).hyper.rounded()


def nearest_prior(priors: Sequence[Prior], hyper: Hyperparameters) -> Prior:
    """The prior that ``hyper`` belongs to: the one that expects about its noise."""
    noise = math.log(max(hyper.weights.noise, _ABSENT))
    return min(priors, key=lambda prior: abs(math.log(prior.weights.noise) - noise))


def _under(prior: Prior, data: Data, hyper: Hyperparameters) -> Hyperparameters:
    """What ``prior`` expects, with the proportions and the warp of ``hyper``."""
    hyper = data.at_radius(hyper, math.exp(prior.radius_mean))
    return replace(hyper, weights=prior.weights)


def _shaped(data: Data, hyper: Hyperparameters, radius: float, **weights: float) -> Hyperparameters:
    """The proportions of ``hyper``, with just the given terms and no warp."""
    return replace(data.at_radius(hyper, radius), weights=_only(**weights), warp=0.0)


def _only(**weights: float) -> Weights:
    return Weights(1.0, *[_ABSENT] * (len(Weights._fields) - 1))._replace(**weights)
