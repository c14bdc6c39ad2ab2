"""The negative log marginal likelihood, with its gradient and approximate curvature.

With the amplitude maximised out, and up to a constant,

    L = n/2 log(w' K^-1 w) + 1/2 log|K| + sum log(1 + strength * s)

where w are the centred warped values and the last term is the warp's Jacobian, which makes
different strengths comparable. The curvature is the average information matrix,
(dK_i alpha)' K^-1 (dK_j alpha) / 2, which unlike the Hessian costs only O(n^2) per parameter.
"""

import math

import numpy as np
from scipy.linalg import lapack

from optuna_contraction.core.arrays import Floats, Ints
from optuna_contraction.core.gp import kernel
from optuna_contraction.core.gp.surrogate import factorise


def _warped(s: Floats, strength: float) -> tuple[Floats, Floats, float, float]:
    """w, dw/dstrength, the Jacobian's term, and its derivative."""
    if strength * s.max() < 1e-6:
        return s - strength * s * s / 2, -s * s / 2, strength * float(s.sum()), float(s.sum())
    logs = np.log1p(strength * s)
    ratio = s / (1 + strength * s)
    w = logs / strength
    return w, (ratio - w) / strength, float(logs.sum()), float(ratio.sum())


class Likelihood:
    """L, as ``value``, for whitened inputs ``z`` and unwarped, scaled values ``s >= 0``."""

    def __init__(self, z: Floats, s: Floats, weights: kernel.Weights, strength: float) -> None:
        self._z, self._weights = z, weights
        self._products = products = z @ z.T
        r2 = kernel.squared_distances(z, z, products)
        self._smooth = weights.gaussian * kernel.gaussian(r2)
        matrix = self._smooth + weights.constant
        if weights.matern:
            self._rough, self._rough_slope = kernel.matern(r2)
            matrix += weights.matern * self._rough
        else:
            self._rough = self._rough_slope = np.zeros_like(r2)
        if weights.linear or weights.quadratic:
            matrix += products * (weights.linear + weights.quadratic * products)
        if weights.separable:
            matrix += (weights.separable * z * z) @ (z * z).T
        self._w, self._w_slope, jacobian, self._jacobian_slope = _warped(s, strength)
        self._factor = factorise(matrix, weights.noise)
        self._residuals = self._w - self._w.sum() / len(s)
        self._alpha = lapack.dpotrs(self._factor, self._residuals, lower=True)[0]
        self._misfit = max(float(self._residuals @ self._alpha), 1e-300)
        log_determinant = 2 * float(np.log(self._factor.diagonal()).sum())
        self.value = (len(s) * math.log(self._misfit) + log_determinant) / 2 + jacobian

    def derivatives(self, source: Ints, target: Ints, starts: Ints) -> tuple[Floats, Floats]:
        """The gradient and curvature by the inputs' parameters, log weights, and warp strength.

        An input parameter adds column ``source[i]`` of z to column ``target[i]``, for each i of
        one run; the runs begin at ``starts``. With ``source == target`` that is a log scale.
        """
        z, weights, alpha = self._z, self._weights, self._alpha
        n = len(z)
        precision = n / self._misfit
        inverse_factor = lapack.dtrtri(self._factor, lower=True)[0]
        sensitivity = inverse_factor.T @ inverse_factor  # dL = tr(sensitivity dK) / 2
        sensitivity -= (precision * alpha)[:, None] * alpha

        squares = z * z
        slope = self._smooth + 5 / 3 * weights.matern * self._rough_slope
        pull = sensitivity * slope
        linear = sensitivity @ z
        quadratic = (sensitivity * self._products) @ z
        separable = (sensitivity @ squares) * z
        by_z = pull @ z - pull.sum(axis=1)[:, None] * z + weights.linear * linear
        by_z += 2 * weights.quadratic * quadratic + 2 * weights.separable * separable
        w_slope = self._w_slope - self._w_slope.sum() / n
        by_others = [
            weights.constant * sensitivity.sum() / 2,
            np.vdot(sensitivity, self._smooth) / 2,
            weights.matern * np.vdot(sensitivity, self._rough) / 2,
            weights.linear * np.vdot(linear, z) / 2,
            weights.quadratic * np.vdot(quadratic, z) / 2,
            weights.separable * np.vdot(separable, z) / 2,
            weights.noise * sensitivity.trace() / 2,
            precision * (alpha @ w_slope) + self._jacobian_slope,
        ]
        a, b = z[:, source], z[:, target]
        by_inputs = np.add.reduceat(np.einsum("ij,ij->j", a, by_z[:, target]), starts)

        # Columns of dK alpha.
        weighted = alpha[:, None] * z
        linear, quadratic = weighted.sum(axis=0), self._products @ weighted
        separable = alpha @ squares
        first = slope @ weighted + weights.linear * linear + 2 * weights.quadratic * quadratic
        pairs = a * b
        inputs = a * first[:, target] + b * first[:, source]
        inputs -= pairs * (slope @ alpha)[:, None] + slope @ (alpha[:, None] * pairs)
        inputs += 2 * weights.separable * (pairs * separable[target] + b * b * (alpha @ pairs))
        others = [
            np.full(n, weights.constant * alpha.sum()),
            self._smooth @ alpha,
            weights.matern * (self._rough @ alpha),
            weights.linear * (z @ linear),
            weights.quadratic * np.einsum("ij,ij->i", quadratic, z),
            weights.separable * (squares @ separable),
            weights.noise * alpha,
            -2 * w_slope,
        ]
        inputs = np.add.reduceat(inputs, starts, axis=1)
        effects = inverse_factor @ np.concatenate([inputs, np.array(others).T], axis=1)
        along = inverse_factor @ self._residuals  # This direction only changes the amplitude.
        effects -= along[:, None] * (along @ effects / self._misfit)
        return np.concatenate([by_inputs, by_others]), precision / 2 * (effects.T @ effects)
