"""The covariance function, a weighted sum of terms in whitened coordinates z.

    k(z, z') = constant + gaussian * exp(-r^2 / 2) + matern * (1 + s + s^2 / 3) exp(-s)
                 + linear * z.z' + quadratic * (z.z')^2 + separable * z^2 . z'^2

with r = |z - z'| and s = sqrt(5) r. The paper's kernel is the Gaussian term alone. The three
polynomial terms are a quadratic trend with its coefficients integrated out; the separable one
needs only 2d + 1 samples. The overall amplitude is estimated in closed form by the surrogate.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from optuna_contraction.core.arrays import Floats
from optuna_contraction.core.space.domain import Domain

JITTER = 1e-13  # Share of the diagonal that keeps a Cholesky factorisation from failing.


class Weights(NamedTuple):
    constant: float = 0.0
    gaussian: float = 0.0
    matern: float = 0.0
    linear: float = 0.0
    quadratic: float = 0.0
    separable: float = 0.0
    noise: float = 0.0


@dataclass(frozen=True, eq=False)
class Hyperparameters:
    """What the marginal likelihood chooses.

    Attributes:
        log_scales: Log of the inverse length scale, per axis.
        rotation: Orthogonal matrix applied to the numeric features before scaling, or None.
        warp: Strength of the logarithmic compression of high values; 0 for none.
        ordered: The categorical axes whose choices are modelled in their order.
    """

    log_scales: Floats
    weights: Weights
    rotation: Floats | None = None
    warp: float = 0.0
    ordered: tuple[int, ...] = ()

    def rounded(self) -> Hyperparameters:
        """With few enough digits that six of them fit in one record."""
        rotation = None if self.rotation is None else self.rotation.round(8)
        weights = Weights(*(float(f"{weight:.3g}") for weight in self.weights))
        log_scales, warp = self.log_scales.round(2), float(f"{self.warp:.4g}")
        return replace(self, log_scales=log_scales, weights=weights, rotation=rotation, warp=warp)

    def aligned(self, domain: Domain) -> Hyperparameters:
        """Without the rotation, but with the same length scale along each axis."""
        moves = self.whiten(np.eye(len(domain.numeric), len(domain.feature_axes)), domain)
        log_scales = self.log_scales.copy()
        log_scales[domain.numeric] = np.log(np.linalg.norm(moves, axis=1))
        return replace(self, log_scales=log_scales, rotation=None)

    def relevance(self, domain: Domain) -> Floats:
        """The shortest length scale along an axis, over each axis's own."""
        log_scales = self.aligned(domain).log_scales
        return np.asarray(np.exp(log_scales - log_scales.max()))

    def rotate(self, offsets: Floats) -> Floats:
        if self.rotation is None:
            return offsets
        k = len(self.rotation)
        if k == offsets.shape[1]:
            return np.asarray(offsets @ self.rotation)
        return np.hstack([offsets[:, :k] @ self.rotation, offsets[:, k:]])

    def whiten(self, offsets: Floats, domain: Domain) -> Floats:
        """Maps differences of features to z."""
        if self.ordered:
            offsets = domain.lined_up(offsets, self.ordered)
        return np.asarray(self.rotate(offsets) * np.exp(self.log_scales)[domain.feature_axes])


def squared_distances(a: Floats, b: Floats, products: Floats) -> Floats:
    """|a_i - b_j|^2, given ``products = a @ b.T``."""
    result = -2 * products
    result += np.einsum("ij,ij->i", a, a)[:, None]
    result += np.einsum("ij,ij->i", b, b)
    return np.asarray(np.maximum(result, 0.0, out=result))


def gaussian(r2: Floats) -> Floats:
    """The Gaussian term. Its derivative by r^2 is minus half of it."""
    # The floor avoids subnormal numbers, which slow every later product a hundredfold.
    exponent = -0.5 * r2
    np.maximum(exponent, -80.0, out=exponent)
    return np.asarray(np.exp(exponent, out=exponent))


def matern(r2: Floats) -> tuple[Floats, Floats]:
    """The Matérn 5/2 term, and minus 6/5 of its derivative by r^2."""
    # In place, because fresh arrays of this size cost more than the arithmetic.
    value = 5 * r2
    slope = np.sqrt(np.minimum(value, 6400.0, out=value))
    decay = np.negative(slope)
    np.exp(decay, out=decay)
    slope += 1
    slope *= decay
    value *= decay
    value /= 3
    value += slope
    return value, slope


def covariance(a: Floats, b: Floats, weights: Weights) -> Floats:
    products = a @ b.T
    r2 = squared_distances(a, b, products)
    result = gaussian(r2)
    result *= weights.gaussian
    result += weights.constant
    if weights.matern:
        result += np.multiply(matern(r2)[0], weights.matern, out=r2)
    if weights.linear or weights.quadratic:
        trend = np.multiply(products, weights.quadratic, out=r2)
        trend += weights.linear
        trend *= products
        result += trend
    if weights.separable:
        result += (weights.separable * a * a) @ (b * b).T
    return result


def variance(z: Floats, weights: Weights) -> Floats:
    """The diagonal of ``covariance(z, z)``."""
    squares = z * z
    norm = squares.sum(axis=-1)
    trend = norm * (weights.linear + weights.quadratic * norm)
    trend += weights.separable * (squares * squares).sum(axis=-1)
    return np.asarray(weights.constant + weights.gaussian + weights.matern + trend)


def variance_gradient(z: Floats, weights: Weights) -> Floats:
    factor = 2 * weights.linear + 4 * weights.quadratic * (z @ z)
    return np.asarray(z * (factor + 4 * weights.separable * z * z))


def covariance_with_gradient(z: Floats, b: Floats, weights: Weights) -> tuple[Floats, Floats]:
    """k(z, b_i) for one point z, and its Jacobian, of shape (n, features)."""
    offsets = b - z
    r2 = np.einsum("ij,ij->i", offsets, offsets)
    products = b @ z
    smooth = weights.gaussian * gaussian(r2)
    rough, rough_slope = matern(r2)
    trend = weights.linear + weights.quadratic * products
    value = weights.constant + smooth + weights.matern * rough + products * trend
    jacobian = (smooth + 5 / 3 * weights.matern * rough_slope)[:, None] * offsets
    jacobian += (trend + weights.quadratic * products)[:, None] * b
    if weights.separable:
        half = b * b * (weights.separable * z)
        value += half @ z
        jacobian += 2 * half
    return value, jacobian
