"""Chooses hyperparameters by marginal likelihood: a few warm-started, damped Newton steps."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np
from scipy.optimize import minimize

from optuna_contraction.core import tuning
from optuna_contraction.core.arrays import Floats, Ints
from optuna_contraction.core.kernel import Hyperparameters, Weights
from optuna_contraction.core.likelihood import Likelihood
from optuna_contraction.core.warp import Warp

_LOG_WEIGHT_RANGE = (-32.0, 8.0)
_LOG_SCALE_RANGE = (-12.0, 36.0)
_MAX_LOG_WARP = 7.0
_ABSENT = 1e-12  # A weight that is as good as 0, yet has a logarithm.
_N_WEIGHTS = len(Weights._fields)


@dataclass(frozen=True, eq=False)
class Data:
    """Training features, as offsets from the model's centre, and their values."""

    offsets: Floats
    values: Floats
    feature_axes: Ints

    @cached_property
    def dim(self) -> int:
        return int(self.feature_axes.max()) + 1

    @cached_property
    def scaled_values(self) -> Floats:
        return Warp.of(self.values, 0.0)(self.values)

    def at_radius(self, hyper: Hyperparameters, radius: float = 1.0) -> Hyperparameters:
        """Rescales so that the samples lie about ``radius`` length scales from the centre."""
        z = hyper.whiten(self.offsets, self.feature_axes)
        shift = 0.5 * math.log(max(float(np.vdot(z, z)) / len(z), 1e-30)) - math.log(radius)
        return replace(hyper, log_scales=hyper.log_scales - shift)


def fit_isotropic(data: Data, previous: Hyperparameters | None) -> Hyperparameters:
    """The paper's model: a Gaussian kernel with one length scale, and noise. No prior."""
    columns = np.arange(data.offsets.shape[1])

    def weights(theta: Floats) -> Weights:
        return Weights(1.0, gaussian=math.exp(theta[1]), noise=math.exp(theta[2]))

    def likelihood(theta: Floats) -> Likelihood:
        return Likelihood(data.offsets * math.exp(theta[0]), data.scaled_values, weights(theta), 0)

    def loss(theta: Floats) -> tuple[float, Floats]:
        result = likelihood(theta)
        gradient = result.derivatives(columns, columns, columns[:1])[0]
        return result.value, gradient[[0, 2, 1 + Weights._fields.index("noise")]]

    base = float(data.at_radius(Hyperparameters(np.zeros(data.dim), Weights())).log_scales[0])
    starts = [np.array([base + shift, 0.0, -7.0]) for shift in (0.0, 1.2, 2.4)]
    if previous is not None:
        old = np.log(np.maximum([previous.weights.gaussian, previous.weights.noise], _ABSENT))
        starts.append(np.array([previous.log_scales[0], *old]))
    bounds = np.array([(base - 4, base + 5), (-3.0, 5.0), (-28.0, 5.0)])
    start = min((np.clip(t, *bounds.T) for t in starts), key=lambda t: likelihood(t).value)
    options = {"maxiter": 15, "ftol": 1e-4}
    theta = minimize(loss, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options).x
    return Hyperparameters(np.full(data.dim, theta[0]), weights(theta)).rounded()


def fit_flexible(
    data: Data, previous: Sequence[Hyperparameters], n_rotated: int, warp: bool, turn: int
) -> Hyperparameters:
    """The default model: every kernel term, a length scale per axis, and weak priors.

    Args:
        previous: Earlier results to start from.
        n_rotated: How many leading features may be rotated, if the evidence pays for it.
        warp: Whether the values may be warped.
        turn: Picks which fresh start challenges the earlier results this time.
    """
    n_turns = n_rotated * (n_rotated - 1) // 2
    n = len(data.values)

    def cost(state: _Posterior) -> float:
        return state.value + tuning.ROTATE_CHARGE * n_turns * (state.hyper.rotation is not None)

    def state(hyper: Hyperparameters) -> _Posterior:
        return _Posterior(data, hyper, _MAX_LOG_WARP if warp else 0.0)

    usual = data.at_radius(Hyperparameters(np.zeros(data.dim), Weights(*tuning.WEIGHTS), None, math.expm1(tuning.WARP_MEAN) * warp))
    starts = [*previous] or [usual]
    if n > 2 * data.dim + 1:
        # An exact quadratic is a narrow peak of the likelihood, which no climb would find.
        starts.append(replace(usual, weights=_only(linear=1.0, separable=1.0), warp=0.0))
    shape = replace(data.at_radius(starts[0]), warp=0.0)
    if n > (data.dim + 1) * (data.dim + 2) // 2:
        starts.append(replace(shape, weights=_only(linear=1.0, quadratic=1.0)))
    best = min(map(state, starts), key=cost)
    best = best.climb(0 if best.hyper.rotation is None else n_rotated, tuning.ITER)

    task = tuning.TASKS[turn % len(tuning.TASKS)]
    rival = None
    if task == "s":
        smooth = replace(data.at_radius(shape, tuning.SMOOTH[0]), weights=_only(gaussian=1.0, noise=tuning.SMOOTH[1]))
        rival = state(smooth).climb(0 if smooth.rotation is None else n_rotated, tuning.RIVAL_ITER)
    elif task == "r" and best.hyper.rotation is not None:
        rival = state(best.hyper.aligned(data.feature_axes)).climb(0, tuning.RIVAL_ITER)
    elif task == "h":
        rival = state(replace(data.at_radius(usual, tuning.SHORT), warp=best.hyper.warp)).climb(0, tuning.RIVAL_ITER)
    elif task == "u":
        rival = state(replace(usual, warp=best.hyper.warp)).climb(0, tuning.RIVAL_ITER)
    elif task == "r" and n_turns and n >= tuning.ROTATE_N * n_turns + data.dim + 4:
        rival = best.climb(n_rotated, tuning.RIVAL_ITER)
    return (best if rival is None else min(best, rival, key=cost)).hyper.rounded()


def _only(**weights: float) -> Weights:
    return Weights(*[_ABSENT] * _N_WEIGHTS)._replace(constant=1.0)._replace(**weights)


class _Posterior:
    """The negative log posterior of some hyperparameters, as ``value``, and steps that lower it.

    A step changes (log scales, shear, log weights, log(1 + warp)), where the new whitened
    coordinates are z @ (I + shear) for a symmetric shear with zero diagonal. The shear is folded
    into the rotation at once, so the frame improves from fit to fit as a quasi-Newton metric
    does, while each step stays well conditioned.
    """

    def __init__(self, data: Data, hyper: Hyperparameters, max_log_warp: float) -> None:
        self.data, self.hyper, self.max_log_warp = data, hyper, max_log_warp
        self.z = hyper.whiten(data.offsets, data.feature_axes)
        self.likelihood = Likelihood(self.z, data.scaled_values, hyper.weights, hyper.warp)
        self.shares = np.array(hyper.weights) / sum(hyper.weights)
        log_weights = np.log(np.maximum(self.shares, 1e-14))
        self.theta = np.concatenate([hyper.log_scales, log_weights, [math.log1p(hyper.warp)]])
        # Priors: the samples lie about one length scale from the centre; length scales are
        # alike; weights are usual; the warp is weak. All but the first have heavy tails.
        self.size = max(float(np.vdot(self.z, self.z)), 1e-300)
        self.excess = (0.5 * math.log(self.size / len(self.z)) - tuning.RADIUS_MEAN) / tuning.RADIUS_SD
        self.sd = np.array([*[tuning.SCALE_SD] * data.dim, *tuning.WEIGHT_SD, tuning.WARP_SD])
        mean = [*[hyper.log_scales.sum() / data.dim] * data.dim, *map(math.log, tuning.WEIGHTS), tuning.WARP_MEAN]
        self.deviation = (self.theta - mean) / self.sd
        freedom = np.array([*[tuning.SCALE_NU] * data.dim, *[tuning.WEIGHT_NU] * _N_WEIGHTS, 4.0])
        self.root = 1 + self.deviation**2 / freedom
        prior = self.excess**2 / 2 + float(freedom @ np.log(self.root)) / 2
        self.value = self.likelihood.value + prior

    def climb(self, n_rotated: int, n_steps: int) -> _Posterior:
        state, damping = self, 1.0
        for _ in range(n_steps):
            gradient, curvature, reach = state._derivatives(n_rotated)
            for _ in range(3):
                step = np.linalg.solve(curvature + np.diag(damping * np.hypot(gradient / reach, 0.1 / reach**2)), -gradient)
                step /= max(1.0, float(np.abs(step / reach).max()) / 2)
                moved = state._moved(step, n_rotated)
                if moved.value < state.value:
                    break
                damping *= 5
            else:
                break
            state, gain, damping = moved, state.value - moved.value, max(damping / 2, 0.5)
            if gain < tuning.GAIN:
                break
        return state

    def _derivatives(self, n_rotated: int) -> tuple[Floats, Floats, Floats]:
        dim = self.data.dim
        source, target, starts = _directions(tuple(self.data.feature_axes.tolist()), n_rotated)
        gradient, curvature = self.likelihood.derivatives(source, target, starts)
        chain_rule = 1 + self.hyper.warp
        gradient[-1] *= chain_rule
        curvature[-1] *= chain_rule
        curvature[:, -1] *= chain_rule

        k = len(starts)
        growth = np.add.reduceat((self.z.T @ self.z)[source, target], starts)
        growth /= self.size * tuning.RADIUS_SD
        gradient[:k] += self.excess * growth
        curvature[:k, :k] += growth[:, None] * growth
        plain = np.concatenate([np.arange(dim), np.arange(k, len(gradient))])
        slope = self.deviation / (self.root * self.sd)
        slope[:dim] -= slope[:dim].sum() / dim
        slope[dim:-1] -= slope[dim:-1].sum() * self.shares
        gradient[plain] += slope
        stiffness = np.full(len(gradient), tuning.ROTATE_SD**-2.0)
        stiffness[plain] = 1 / (self.root * self.sd**2)
        low, high = _bounds(dim, self.max_log_warp)
        stuck = np.where(gradient[plain] > 0, self.theta <= low + 1e-9, self.theta >= high - 1e-9)
        gradient[plain[stuck]] = 0.0
        stiffness[plain[stuck]] = 1e12
        curvature.flat[:: len(gradient) + 1] += stiffness
        reach = np.full(len(gradient), tuning.REACH[1])
        reach[:dim], reach[dim:k], reach[-1] = tuning.REACH[0], tuning.REACH[0] / 2, 1.5
        return gradient, curvature, reach

    def _moved(self, step: Floats, n_rotated: int) -> _Posterior:
        dim, end = self.data.dim, len(step) - _N_WEIGHTS - 1
        low, high = _bounds(dim, self.max_log_warp)
        theta = self.theta + np.concatenate([step[:dim], step[end:]])
        theta = np.minimum(np.maximum(theta, low), high)
        log_scales, rotation = theta[:dim], self.hyper.rotation
        if end > dim:
            source, target, _ = _directions(tuple(self.data.feature_axes.tolist()), n_rotated)
            shear, first = np.eye(n_rotated), len(self.data.feature_axes)
            shear[source[first:], target[first:]] = np.repeat(step[dim:end], 2)
            axes = self.data.feature_axes[:n_rotated]
            frame = np.exp(log_scales[axes])[:, None] * shear
            rotation, scales, _ = np.linalg.svd(frame if rotation is None else rotation @ frame)
            log_scales[axes] = np.log(np.maximum(scales, math.exp(_LOG_SCALE_RANGE[0])))
        shares = np.exp(theta[dim:-1])
        weights = Weights(*(shares / shares.sum()).tolist())
        hyper = Hyperparameters(log_scales, weights, rotation, math.expm1(theta[-1]))
        return _Posterior(self.data, hyper, self.max_log_warp)


@lru_cache(maxsize=8)
def _bounds(dim: int, max_log_warp: float) -> Floats:
    ranges = [_LOG_SCALE_RANGE] * dim + [_LOG_WEIGHT_RANGE] * _N_WEIGHTS + [(0.0, max_log_warp)]
    return np.array(ranges).T


@lru_cache(maxsize=8)
def _directions(feature_axes: tuple[int, ...], n_rotated: int) -> tuple[Ints, Ints, Ints]:
    """The arguments of ``Likelihood.derivatives``: a scale per axis, then a shear per pair."""
    columns = np.argsort(feature_axes, kind="stable")
    pairs = np.column_stack(np.triu_indices(n_rotated, 1))
    starts = np.unique(np.sort(feature_axes), return_index=True)[1]
    return (
        np.concatenate([columns, pairs.ravel()]),
        np.concatenate([columns, pairs[:, ::-1].ravel()]),
        np.concatenate([starts, len(columns) + 2 * np.arange(len(pairs))]),
    )
