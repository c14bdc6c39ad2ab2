"""Values that are not to be taken as they stand: penalties, and spikes that may be luck."""

from typing import NamedTuple

import numpy as np

from optuna_contraction.core.arrays import Floats, Ints, quantile

_PENALTY_JUMP = 1e3
_LUCKY_JUMP = 3.0
_MAX_LUCKY = 3
PROBED = 0.004  # Until a trial this near has a value, a spike may be a narrow well.


class Spike(NamedTuple):
    """A row, the median value around it, and its distance to the nearest other value."""

    row: int
    surroundings: float
    clearance: float


def penalty_limit(values: Floats) -> float:
    """The least value that is a penalty: one of a flat group, far above all real values."""
    ordered = np.unique(values)
    limit = np.inf
    while len(ordered) > 3:
        jumps = np.diff(ordered)[2:]
        far = jumps / _PENALTY_JUMP > ordered[2:-1] - ordered[0]
        flat = ordered[-1] - ordered[3:] < 0.01 * jumps
        found = np.flatnonzero(far & flat)
        if not len(found):
            break
        limit, ordered = float(ordered[found[-1] + 3]), ordered[: found[-1] + 3]
    return limit


def without_luck(
    values: Floats, features: Floats, rows: Ints, dim: int
) -> tuple[Floats, int | None]:
    """Sets the lucky ones among ``rows`` to their neighbours' level.

    A value is lucky if it is a spike, although another trial has come very near to it. Also
    returns the best row, if it is a spike that no trial has come so near to. A trial that crashed
    does not count: that may happen anywhere.
    """
    values = values.copy()
    for _ in range(_MAX_LUCKY):
        spike = _spike(values, features, rows, min(dim, 10) + 5)
        if spike is None or spike.clearance > PROBED:
            return values, None if spike is None else spike.row
        values[spike.row] = spike.surroundings
    return values, None


def _spike(values: Floats, features: Floats, rows: Ints, n_near: int) -> Spike | None:
    """The best row, if its nearest rows are all far worse, and alike among themselves."""
    if len(rows) <= 2 * n_near:
        return None
    top = int(rows[np.argmin(values[rows])])
    offsets = features - features[top]
    distances = np.einsum("ij,ij->i", offsets, offsets)
    distances[top] = distances[np.isnan(values)] = np.inf
    order: Ints = np.argpartition(distances[rows], n_near)
    near: Floats = values[rows][order[:n_near]]
    jump = near.min() - values[top]
    if jump <= _LUCKY_JUMP * np.ptp(near) or 2 * jump <= quantile(values[rows], 0.75) - near.min():
        return None
    return Spike(top, quantile(near, 0.5), float(np.sqrt(distances.min())))
