"""Chooses hyperparameters by marginal likelihood: a few warm-started L-BFGS-B steps."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import minimize

from optuna_contraction.core import tuning
from optuna_contraction.core.arrays import Floats, Ints
from optuna_contraction.core.kernel import Hyperparameters, Weights
from optuna_contraction.core.likelihood import negative_log_likelihood
from optuna_contraction.core.warp import Warp

_LOG_WEIGHT_RANGE = (-30.0, 8.0)
_LOG_SCALE_RANGE = (-12.0, 36.0)
_MAX_LOG_WARP = 7.0
_WEIGHT_STEP = 3.0  # Weights matter less per unit of log than scales, so they take longer steps.
_EXACT = 1e-12  # A weight that is as good as absent, yet can grow.
_N_WEIGHTS = len(Weights._fields)


@dataclass(frozen=True, eq=False)
class Data:
    """Training features, as offsets from the model's centre, and their values."""

    offsets: Floats
    values: Floats
    feature_axes: Ints

    @property
    def dim(self) -> int:
        return int(self.feature_axes.max()) + 1

    def scaled_values(self) -> Floats:
        return Warp.of(self.values, 0.0)(self.values)

    def unit_radius(self, hyper: Hyperparameters) -> Hyperparameters:
        """Rescales so that the samples lie about one length scale from the centre."""
        z = hyper.whiten(self.offsets, self.feature_axes)
        shift = 0.5 * math.log(max(float(np.vdot(z, z)) / len(z), 1e-30))
        return replace(hyper, log_scales=hyper.log_scales - shift)


def fit_isotropic(data: Data, previous: Hyperparameters | None) -> Hyperparameters:
    """The paper's model: a Gaussian kernel with one length scale, and noise. No prior."""
    s = data.scaled_values()

    def loss(theta: Floats) -> tuple[float, Floats]:
        z = data.offsets * math.exp(theta[0])
        weights = Weights(gaussian=math.exp(theta[1]), noise=math.exp(theta[2]))
        result = negative_log_likelihood(z, s, weights, 0.0)
        return result.value, np.array([np.vdot(result.by_z, z), *result.by_log_weights[[0, -1]]])

    base = float(data.unit_radius(Hyperparameters(np.zeros(data.dim), Weights())).log_scales[0])
    starts = [np.array([base + shift, 0.0, -7.0]) for shift in (0.0, 1.2, 2.4)]
    if previous is not None:
        old = previous.weights
        starts.append(np.array([previous.log_scales[0], *np.log([old.gaussian, old.noise])]))
    bounds = [(base - 4, base + 5), (-3.0, 5.0), (-28.0, 5.0)]
    start = min((np.clip(t, *np.transpose(bounds)) for t in starts), key=lambda t: loss(t)[0])
    options = {"maxiter": 20, "ftol": 1e-5}
    theta = minimize(loss, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options).x
    weights = Weights(gaussian=math.exp(theta[1]), noise=math.exp(theta[2]))
    return Hyperparameters(np.full(data.dim, theta[0]), weights)


def fit_flexible(
    data: Data, previous: Sequence[Hyperparameters], n_rotated: int, warp: bool, thorough: bool = True
) -> Hyperparameters:
    """The default model: every kernel term, a length scale per axis, and weak priors.

    Args:
        previous: Earlier results to start from.
        n_rotated: How many leading features may be rotated, if the evidence pays for it.
        warp: Whether the values may be warped.
    """
    posterior = _Posterior(data, warp)
    fresh = data.unit_radius(Hyperparameters(np.zeros(data.dim), Weights(*tuning.WEIGHTS)))
    starts = [*previous, fresh]
    shape = data.unit_radius(starts[0])
    if previous:
        starts.append(replace(shape, weights=fresh.weights))
    if len(data.values) > 2 * data.dim + 1:
        # An exact quadratic is a narrow peak of the likelihood, which no climb would find.
        exact = Weights(_EXACT, _EXACT, 1.0, _EXACT, 1.0, _EXACT)
        starts.append(replace(fresh, weights=exact))
    if len(data.values) > (data.dim + 1) * (data.dim + 2) // 2:
        exact = Weights(_EXACT, _EXACT, 1.0, 1.0, _EXACT, _EXACT)
        starts.append(replace(shape, weights=exact, warp=0.0))
    n_turns = n_rotated * (n_rotated - 1) // 2
    charge = tuning.ROTATE_CHARGE * n_turns
    start = min(starts, key=lambda h: posterior.loss(h) + charge * (h.rotation is not None))
    if start.rotation is not None:
        return posterior.climb(start, len(start.rotation))[0]
    aligned, aligned_loss = posterior.climb(start, 0)
    if not n_turns or len(data.values) < n_turns + data.dim + 4 or not thorough:
        return aligned
    rotated, rotated_loss = posterior.climb(aligned, n_rotated)
    return rotated if rotated_loss + charge < aligned_loss else aligned


class _Posterior:
    """The negative log posterior over theta = (log scales, log weights, warp, shear).

    z = offsets @ rotation * scales @ (I + shear), for a symmetric shear with zero diagonal. A
    climb starts at zero shear and folds the result into the rotation, so the frame improves
    from fit to fit, as a quasi-Newton metric does, while each climb stays well conditioned.
    """

    def __init__(self, data: Data, warp: bool) -> None:
        self.data = data
        self.dim = data.dim
        self.s = data.scaled_values()
        self.max_warp = _MAX_LOG_WARP if warp else 0.0
        self.usual_weights = np.log(tuning.WEIGHTS)
        self.weight_sd = np.array(tuning.WEIGHT_SD)

    def loss(self, hyper: Hyperparameters) -> float:
        return self._evaluate(self._pack(hyper), hyper.rotate(self.data.offsets), 0, None)[0]

    def climb(self, start: Hyperparameters, n_rotated: int) -> tuple[Hyperparameters, float]:
        upper = np.triu_indices(n_rotated, 1) if n_rotated else None
        n_turns = n_rotated * (n_rotated - 1) // 2
        weight_range = tuple(b / _WEIGHT_STEP for b in _LOG_WEIGHT_RANGE)
        bounds = [_LOG_SCALE_RANGE] * self.dim + [weight_range] * _N_WEIGHTS
        bounds += [(0.0, self.max_warp + 1e-12)] + [(-0.9, 0.9)] * n_turns
        result = minimize(
            self._evaluate,
            np.concatenate([self._pack(start), np.zeros(n_turns)]),
            args=(start.rotate(self.data.offsets), n_rotated, upper),
            jac=True,
            method="L-BFGS-B",
            bounds=bounds,
            options={"maxiter": tuning.ITER, "maxfun": 2 * tuning.ITER, "maxls": 5, "ftol": 1e-4},
        )
        log_scales, weights, warp, turns = self._unpack(result.x)
        rotation = start.rotation
        if upper is not None:
            axes = self.data.feature_axes[:n_rotated]
            frame = np.exp(log_scales[axes])[:, None] * _shear(turns, n_rotated, upper)
            rotation, scales, _ = np.linalg.svd(frame if rotation is None else rotation @ frame)
            log_scales[axes] = np.log(np.maximum(scales, 1e-300))
        return Hyperparameters(log_scales, weights, rotation, warp), float(result.fun)

    def _pack(self, hyper: Hyperparameters) -> Floats:
        log_weights = np.log(np.maximum(hyper.weights, 1e-13)) / _WEIGHT_STEP
        return np.concatenate([hyper.log_scales, log_weights, [math.log1p(hyper.warp)]])

    def _unpack(self, theta: Floats) -> tuple[Floats, Weights, float, Floats]:
        end = self.dim + _N_WEIGHTS
        weights = Weights(*np.exp(_WEIGHT_STEP * theta[self.dim : end]).tolist())
        return theta[: self.dim].copy(), weights, math.expm1(max(theta[end], 0)), theta[end + 1 :]

    def _evaluate(
        self, theta: Floats, rotated: Floats, k: int, upper: tuple[Ints, ...] | None
    ) -> tuple[float, Floats]:
        log_scales, weights, warp, turns = self._unpack(theta)
        axes = self.data.feature_axes
        z = scaled = rotated * np.exp(log_scales)[axes]
        if upper is not None:
            shear = _shear(turns, k, upper)
            z = scaled.copy()
            z[:, :k] = scaled[:, :k] @ shear
        value, by_z, by_weights, by_warp = negative_log_likelihood(z, self.s, weights, warp)

        # Prior: the samples lie about one length scale from the centre.
        size = max(float(np.vdot(z, z)), 1e-300)
        excess = (0.5 * math.log(size / len(z)) - tuning.RADIUS_MEAN) / tuning.RADIUS_SD
        value += excess**2 / 2
        by_z += excess / (tuning.RADIUS_SD * size) * z
        by_turns = turns / tuning.ROTATE_SD**2
        value += float(turns @ by_turns) / 2
        if upper is not None:
            by_shear = scaled[:, :k].T @ by_z[:, :k]
            by_turns += (by_shear + by_shear.T)[upper]
            by_z[:, :k] = by_z[:, :k] @ shear
        by_scales = np.bincount(axes, np.einsum("ij,ij->j", by_z, scaled))

        # Prior: length scales are alike, and weights are usual, with heavy tails for both.
        cost, slope = _soft_absolute((log_scales - log_scales.sum() / self.dim) / tuning.SCALE_SD)
        value += cost
        by_scales += (slope - slope.sum() / self.dim) / tuning.SCALE_SD
        log_weights = _WEIGHT_STEP * theta[self.dim : self.dim + _N_WEIGHTS]
        cost, slope = _soft_absolute((log_weights - self.usual_weights) / self.weight_sd)
        by_weights = _WEIGHT_STEP * (by_weights + slope / self.weight_sd)
        log_warp = math.log1p(warp)
        value += cost + (log_warp / tuning.WARP_SD) ** 2 / 2
        by_warp = by_warp * (1 + warp) + log_warp / tuning.WARP_SD**2
        return value, np.concatenate([by_scales, by_weights, [by_warp], by_turns])


def _shear(turns: Floats, size: int, upper: tuple[Ints, ...]) -> Floats:
    matrix = np.eye(size)
    matrix[upper] = matrix.T[upper] = turns
    return matrix


def _soft_absolute(x: Floats) -> tuple[float, Floats]:
    """Sum of x^2 / 2 near zero and of 2|x| far from it, and the gradient."""
    root = np.sqrt(1 + x * x / 4)
    return 4 * float(root.sum() - len(x)), x / root
