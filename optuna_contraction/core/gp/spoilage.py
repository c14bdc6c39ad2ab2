"""Finds the trials that may have gone wrong by chance, as a training does on a bad seed.

A Gaussian process takes such a value for a wall beside the good trials, or makes all else noise.
So a plain one, with nothing to fit, leaves out the value that lies furthest from its prediction,
then the next, and so on. The set that explains the values best wins, where each member is charged
for its rarity and may lie anywhere in the values' range. Its high members are suspect. The low ones
are left out too, or a great gain would put the blame on its neighbours.
"""

import math

import numpy as np
from scipy.linalg import lapack
from scipy.spatial.distance import pdist, squareform

from optuna_contraction.core.arrays import Floats, Ints
from optuna_contraction.core.gp.surrogate import factorise
from optuna_contraction.core.gp.warp import Warp

_LENGTH, _NOISE = 2.0, 1e-3  # In root mean square distances between trials; of the variance.
_HOPELESS = math.log(100)  # On the warped scale. One huge value must not hide all the others.
_MOST_SHARE, _MOST = 0.35, 30  # Their stand-ins have to fit in a record.
_LOOKAHEAD = 5.0  # Nats. Bad values mask each other, so the first few may not pay by themselves.
_ROUNDING = 1e-9  # On the warped scale. A tie is predicted exactly, but for this.


def suspects(features: Floats, values: Floats, charge: float, proof: float) -> tuple[Ints, Floats]:
    """Positions of the suspect values, and what the others predict in their place.

    Args:
        charge: The nats that leaving out one value must earn.
        proof: The nats, per value given, that they must earn together besides.
    """
    warp, n = Warp.of(values, 1.0), len(values)
    targets = np.minimum(warp(values), _HOPELESS)
    distances = pdist(features)
    size = math.sqrt(2 * (distances @ distances)) / n
    if not (size and targets.any()):
        return np.empty(0, dtype=int), np.empty(0)
    r = distances * (math.sqrt(3) / (_LENGTH * size))
    covariance = squareform(1 + (1 + r) * np.exp(-r))
    np.fill_diagonal(covariance, 2.0)
    root = lapack.dtrtri(factorise(covariance, _NOISE), lower=True)[0]
    precision = root.T @ root
    residuals = targets - targets.mean()
    left_out = _pursuit(precision, residuals, charge + math.log(targets.max()), proof * n)
    if not len(left_out):
        return left_out, np.empty(0)
    errors = np.linalg.solve(precision[np.ix_(left_out, left_out)], precision[left_out] @ residuals)
    above = errors > _ROUNDING
    high, order = left_out[above], np.argsort(targets)
    return high, np.interp(targets[high] - errors[above], targets[order], values[order])


def _pursuit(precision: Floats, residuals: Floats, charge: float, proof: float) -> Ints:
    """Leaves values out one by one, each by a rank-one update of the inverse covariance."""
    n = len(residuals)
    kept, order = np.ones(n, dtype=bool), []
    charges, costs = 0.0, []
    for k in range(min(int(_MOST_SHARE * n), _MOST) + 1):
        alpha = precision @ residuals
        amplitude = max(float(residuals @ alpha) / (n - k), 1e-12)
        costs.append(charges + (n - k) / 2 * math.log(2 * math.pi * math.e * amplitude))
        if costs[-1] > min(costs) + _LOOKAHEAD:
            break
        left = np.flatnonzero(kept)
        worst = int(left[np.argmax(alpha[left] ** 2 / precision.diagonal()[left])])
        row = precision[worst]
        charges += charge + math.log(row[worst]) / 2
        precision = precision - np.outer(row, row / row[worst])
        kept[worst] = False
        order.append(worst)
    count = int(np.argmin(costs)) if costs[0] - min(costs) > proof else 0
    return np.array(order[:count], dtype=int)
