"""The losses that hyperparameters minimise, in the form that Newton descent takes."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from optuna_contraction.core.arrays import Floats, Ints
from optuna_contraction.core.gp.kernel import Hyperparameters, Weights
from optuna_contraction.core.gp.likelihood import Likelihood
from optuna_contraction.core.gp.warp import Warp
from optuna_contraction.core.space.domain import Domain

_LOG_WEIGHT_RANGE = (-32.0, 8.0)
_LOG_SCALE_RANGE = (-12.0, 36.0)
_N_WEIGHTS = len(Weights._fields)
_SCALE_REACH, _SHEAR_REACH, _WEIGHT_REACH, _WARP_REACH = 1.0, 0.5, 3.0, 1.5


@dataclass(frozen=True)
class Prior:
    """Student's t distributions on the logarithms of the hyperparameters.

    Attributes:
        weights: The usual shares of the kernel's terms.
        scale_sd: Of a length scale about their common mean, by the numbers of samples and axes.
        radius_mean: Of the samples' whitened distance from the centre.
        rotation_charge: The nats that a rotation must earn for each of its angles.
        order_credit: The nats by which the data must speak against the order of an axis's choices.
        charge: The nats that this prior must earn against the others.
    """

    weights: Weights
    weight_sds: Weights
    scale_sd: Callable[[int, int], float]
    radius_mean: float
    radius_sd: float
    radius_freedom: float
    warp_mean: float
    warp_sd: float
    max_log_warp: float
    freedom: float
    rotation_charge: float
    shear_sd: float
    order_credit: float
    charge: float


@dataclass(frozen=True, eq=False)
class Data:
    """Training features, as offsets from the model's centre, and their values."""

    offsets: Floats
    values: Floats
    domain: Domain

    @property
    def dim(self) -> int:
        return self.domain.dim

    @cached_property
    def scaled_values(self) -> Floats:
        return Warp.of(self.values, 0.0)(self.values)

    def at_radius(self, hyper: Hyperparameters, radius: float = 1.0) -> Hyperparameters:
        """Rescales so that the samples lie about ``radius`` length scales from the centre."""
        z = hyper.whiten(self.offsets, self.domain)
        shift = 0.5 * math.log(max(float(np.vdot(z, z)) / len(z), 1e-30)) - math.log(radius)
        return replace(hyper, log_scales=np.clip(hyper.log_scales - shift, *_LOG_SCALE_RANGE))


class Isotropic:
    """The paper's loss: the likelihood of a Gaussian kernel's one length scale, and noise."""

    def __init__(self, data: Data, log_scale: float, log_noise: float) -> None:
        self.data = data
        self.theta = np.clip([log_scale, log_noise], *np.transpose([_LOG_SCALE_RANGE, (-30, 5)]))
        weights = Weights(gaussian=1.0, noise=math.exp(self.theta[1]))
        self.hyper = Hyperparameters(np.full(data.dim, self.theta[0]), weights)
        z = data.offsets * math.exp(self.theta[0])
        self.likelihood = Likelihood(z, data.scaled_values, weights, 0.0)
        self.value = self.likelihood.value

    def derivatives(self) -> tuple[Floats, Floats, Floats]:
        columns = np.arange(len(self.data.domain.feature_axes))
        gradient, curvature = self.likelihood.derivatives(columns, columns, columns[:1])
        own = [0, 1 + Weights._fields.index("noise")]
        return gradient[own], curvature[np.ix_(own, own)], np.array([_SCALE_REACH, _WEIGHT_REACH])

    def moved(self, step: Floats) -> Isotropic:
        return Isotropic(self.data, *(self.theta + step))


class Posterior:
    """The default's loss: the negative log posterior of all hyperparameters.

    A step changes (log scales, shear, log weights, log(1 + warp)), where the new whitened
    coordinates are z @ (I + shear) for a symmetric shear with zero diagonal. The shear is folded
    into the rotation at once, so the frame improves from fit to fit as a quasi-Newton metric
    does, while each step stays well conditioned. Without a rotation there is no shear.
    """

    def __init__(self, data: Data, hyper: Hyperparameters, prior: Prior) -> None:
        self.data, self.hyper, self.prior = data, hyper, prior
        self.z = hyper.whiten(data.offsets, data.domain)
        self.likelihood = Likelihood(self.z, data.scaled_values, hyper.weights, hyper.warp)
        self.shares = np.fromiter(hyper.weights, float) / sum(hyper.weights)
        log_shares = np.log(np.maximum(self.shares, 1e-14))
        self.theta = np.concatenate([hyper.log_scales, log_shares, [math.log1p(hyper.warp)]])

        self.size = max(float(np.vdot(self.z, self.z)), 1e-300)
        log_radius = 0.5 * math.log(self.size / len(self.z))
        self.excess = (log_radius - prior.radius_mean) / prior.radius_sd
        scale_sd = prior.scale_sd(len(self.z), data.dim)
        mean, self.sd = _usual(data.dim, prior).copy(), _spreads(data.dim, scale_sd, prior)
        mean[: data.dim] = hyper.log_scales.sum() / data.dim
        self.deviation = (self.theta - mean) / self.sd
        self.tail = 1 + self.deviation**2 / prior.freedom
        self.radius_tail = 1 + self.excess**2 / prior.radius_freedom
        penalty = prior.freedom / 2 * float(np.log(self.tail).sum())
        penalty += prior.radius_freedom / 2 * math.log(self.radius_tail)

        self.n_rotated = 0 if hyper.rotation is None else len(hyper.rotation)
        penalty += prior.rotation_charge * n_angles(self.n_rotated)
        self.value = self.likelihood.value + penalty
        self.value += prior.charge - prior.order_credit * len(hyper.ordered)

    def derivatives(self) -> tuple[Floats, Floats, Floats]:
        dim = self.data.dim
        source, target, starts = _directions(
            tuple(self.data.domain.feature_axes.tolist()), self.n_rotated
        )
        gradient, curvature = self.likelihood.derivatives(source, target, starts)
        chain_rule = 1 + self.hyper.warp
        gradient[-1] *= chain_rule
        curvature[-1] *= chain_rule
        curvature[:, -1] *= chain_rule

        k = len(starts)
        growth = np.add.reduceat(
            np.einsum("ij,ij->j", self.z[:, source], self.z[:, target]), starts
        )
        growth /= self.size * self.prior.radius_sd
        gradient[:k] += self.excess / self.radius_tail * growth
        curvature[:k, :k] += growth[:, None] * growth / self.radius_tail

        plain = np.concatenate([np.arange(dim), np.arange(k, len(gradient))])  # All but shears.
        slope = self.deviation / (self.tail * self.sd)
        slope[:dim] -= slope[:dim].sum() / dim
        slope[dim:-1] -= slope[dim:-1].sum() * self.shares
        gradient[plain] += slope
        stiffness = np.full(len(gradient), self.prior.shear_sd**-2.0)
        stiffness[plain] = 1 / (self.tail * self.sd**2)

        low, high = self._bounds()
        stuck = np.where(gradient[plain] > 0, self.theta <= low + 1e-9, self.theta >= high - 1e-9)
        gradient[plain[stuck]], stiffness[plain[stuck]] = 0.0, 1e12
        curvature.flat[:: len(gradient) + 1] += stiffness
        reach = np.full(len(gradient), _WEIGHT_REACH)
        reach[:dim], reach[dim:k], reach[-1] = _SCALE_REACH, _SHEAR_REACH, _WARP_REACH
        return gradient, curvature, reach

    def moved(self, step: Floats) -> Posterior:
        dim, end = self.data.dim, len(step) - _N_WEIGHTS - 1
        low, high = self._bounds()
        theta = self.theta + np.concatenate([step[:dim], step[end:]])
        theta = np.minimum(np.maximum(theta, low), high)
        log_scales, rotation = theta[:dim], self.hyper.rotation
        if rotation is not None:
            feature_axes = self.data.domain.feature_axes
            source, target, _ = _directions(tuple(feature_axes.tolist()), self.n_rotated)
            shear, first = np.eye(self.n_rotated), len(feature_axes)
            shear[source[first:], target[first:]] = np.repeat(step[dim:end], 2)
            axes = feature_axes[: self.n_rotated]
            rotation, scales, _ = np.linalg.svd((rotation * np.exp(log_scales[axes])) @ shear)
            log_scales[axes] = np.log(np.maximum(scales, math.exp(_LOG_SCALE_RANGE[0])))
        shares = np.exp(theta[dim:-1])
        weights = Weights(*(shares / shares.sum()).tolist())
        hyper = replace(
            self.hyper,
            log_scales=log_scales,
            weights=weights,
            rotation=rotation,
            warp=math.expm1(theta[-1]),
        )
        return Posterior(self.data, hyper, self.prior)

    def _bounds(self) -> Floats:
        return _bounds(self.data.dim, self.prior.max_log_warp)


def n_angles(n_rotated: int) -> int:
    return n_rotated * (n_rotated - 1) // 2


@lru_cache(maxsize=8)
def _usual(dim: int, prior: Prior) -> Floats:
    return np.array([*[0.0] * dim, *map(math.log, prior.weights), prior.warp_mean])


@lru_cache(maxsize=8)
def _spreads(dim: int, scale_sd: float, prior: Prior) -> Floats:
    return np.array([*[scale_sd] * dim, *prior.weight_sds, prior.warp_sd])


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
