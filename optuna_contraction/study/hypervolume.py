"""The volume that trials dominate, as one number for several minimised objectives."""

import moocore
import numpy as np

from optuna_contraction.core.arrays import Floats, stream
from optuna_contraction.core.space.dominance import front_of

_MARGIN = 0.1
_MOST_EXACT, _N_SAMPLES = 4, 50_000  # With more objectives an exact volume takes seconds.


def reference_for(values: Floats) -> Floats:
    """The worst values on the front of these rows, and a tenth of its range beyond."""
    values = values[np.isfinite(values).all(axis=1)]
    if not len(values):
        return np.zeros(values.shape[1])
    front = values[front_of(values)]
    widths = np.where(np.ptp(front, axis=0) > 0, np.ptp(front, axis=0), np.ptp(values, axis=0))
    return np.asarray(front.max(axis=0) + _MARGIN * np.where(widths > 0, widths, 1 / _MARGIN))


def volumes_so_far(values: Floats, reference: Floats) -> Floats:
    """After each row. A row that is not finite adds nothing."""
    rows = np.flatnonzero((values < reference).all(axis=1) & np.isfinite(values).all(axis=1))
    volumes, front = np.zeros(len(values)), values[:0]
    if len(reference) > _MOST_EXACT and len(rows):
        sides = reference - values[rows].min(axis=0)
        left = reference - sides * stream(0, "volume").random((_N_SAMPLES, len(sides)))
    for row in rows:
        if (front <= values[row]).all(axis=1).any():
            continue
        front = np.vstack([front[(front < values[row]).any(axis=1)], values[row]])
        if len(reference) > _MOST_EXACT:
            left = left[(left < values[row]).any(axis=1)]
            volumes[row] = sides.prod() * (1 - len(left) / _N_SAMPLES)
        else:
            volumes[row] = moocore.hypervolume(front, ref=reference)
    return np.asarray(np.maximum.accumulate(volumes))
