"""The negative log marginal likelihood, with analytic gradients.

With the amplitude maximised out, and up to a constant,

    L = n/2 log(w' K^-1 w) + 1/2 log|K| + sum log(1 + strength * s)

where w are the centred warped values and the last term is the warp's Jacobian, which makes
different strengths comparable.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from optuna_contraction.core import kernel
from optuna_contraction.core.arrays import Floats
from optuna_contraction.core.surrogate import factorise


class Loss(NamedTuple):
    """L, and its gradients by the inputs z, the log of each weight, and the warp's strength."""

    value: float
    by_z: Floats
    by_log_weights: Floats
    by_strength: float


def _warped(s: Floats, strength: float) -> tuple[Floats, Floats, float, float]:
    """w, dw/dstrength, the Jacobian's term, and its derivative."""
    if strength * s.max() < 1e-6:
        return s - strength * s * s / 2, -s * s / 2, strength * s.sum(), float(s.sum())
    logs = np.log1p(strength * s)
    ratio = s / (1 + strength * s)
    w = logs / strength
    return w, (ratio - w) / strength, float(logs.sum()), float(ratio.sum())


def negative_log_likelihood(z: Floats, s: Floats, weights: kernel.Weights, strength: float) -> Loss:
    """Evaluates L for whitened inputs ``z`` and unwarped, scaled values ``s >= 0``."""
    n = len(s)
    products = z @ z.T
    r2 = kernel.squared_distances(z, z, products)
    squares = z * z
    smooth = weights.gaussian * kernel.gaussian(r2)
    matrix = smooth + 1
    slope = smooth
    if weights.matern:
        rough, rough_slope = kernel.matern(r2)
        matrix += weights.matern * rough
        slope = slope + weights.matern * rough_slope
    matrix += products * (weights.linear + weights.quadratic * products)
    if weights.separable:
        matrix += (weights.separable * squares) @ squares.T
    factor = factorise(matrix, weights.noise)

    w, w_slope, jacobian, jacobian_slope = _warped(s, strength)
    w = w - w.sum() / n
    alpha = lapack.dpotrs(factor, w, lower=True)[0]
    misfit = max(float(w @ alpha), 1e-300)
    value = n / 2 * math.log(misfit) + float(np.log(factor.diagonal()).sum()) + jacobian
    by_strength = n / misfit * float(alpha @ (w_slope - w_slope.sum() / n)) + jacobian_slope

    # dL = tr(sensitivity dK) / 2
    inverse_factor = lapack.dtrtri(factor, lower=True)[0]
    sensitivity = inverse_factor.T @ inverse_factor
    sensitivity -= (n / misfit * alpha)[:, None] * alpha
    pull = sensitivity * slope
    linear = sensitivity @ z
    quadratic = (sensitivity * products) @ z
    separable = (sensitivity @ squares) * z
    by_z = pull @ z - pull.sum(axis=1)[:, None] * z + weights.linear * linear
    by_z += 2 * weights.quadratic * quadratic + 2 * weights.separable * separable
    by_log_weights = [
        np.vdot(sensitivity, smooth),
        weights.matern * np.vdot(sensitivity, rough) if weights.matern else 0.0,
        weights.linear * np.vdot(linear, z),
        weights.quadratic * np.vdot(quadratic, z),
        weights.separable * np.vdot(separable, z),
        weights.noise * sensitivity.trace(),
    ]
    return Loss(value, by_z, np.array(by_log_weights) / 2, by_strength)
