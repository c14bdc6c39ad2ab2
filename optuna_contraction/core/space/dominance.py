"""Order among rows of values, one column per objective, all minimised.

With one column dominance is the usual order, and the front is the best row.
"""

import moocore
import numpy as np
from scipy.spatial.distance import cdist

from optuna_contraction.core.arrays import Floats, Ints, quantile

# By the number of objectives. The space that a front leaves open splits into ever more boxes.
FRONT_IN_VIEW = {1: 1, 2: 60, 3: 40, 4: 22, 5: 14, 6: 10}
MAX_OBJECTIVES = max(FRONT_IN_VIEW)
_N_DRAWN = 12


def standing(values: Floats) -> Floats:
    """Lower is better: the value itself, or the number of fronts before a row's own."""
    if values.shape[1] == 1 or not len(values):
        return values[:, 0]
    return np.asarray(moocore.pareto_rank(values), dtype=float)


def front_of(values: Floats) -> Ints:
    """The rows that no other dominates. Of equal ones, the first."""
    if values.shape[1] == 1:
        return np.array([np.argmin(values)])
    return np.flatnonzero(moocore.is_nondominated(values))


def front_at(values: Floats, share: float) -> Floats:
    """A quantile: the front behind which the rest lie, once a ``share`` of the rows is passed."""
    places = standing(values)
    place = quantile(places, share)
    return np.array([[place]]) if values.shape[1] == 1 else values[places == np.floor(place)]


def lag(values: Floats, front: Floats, scales: Floats | None = None) -> Floats:
    """How far each row must move in all objectives for no row of ``front`` to dominate it."""
    gaps = values[:, None] - front
    if scales is not None:
        gaps = gaps / scales[..., None, :]
    return np.asarray(gaps.min(axis=2).max(axis=1))


def nearest_on(front: Floats, point: Floats, count: int) -> Ints:
    """The rows of a front that are nearest to a point, with each objective scaled to its range."""
    offsets = (front - point) / np.maximum(np.ptp(front, axis=0), 1e-300)
    return np.argsort(np.abs(offsets).sum(axis=1), kind="stable")[:count]


def lonely(front: Floats, rng: np.random.Generator) -> int:
    """Of a few rows of a front, the one that is farthest from its second nearest."""
    front = front / np.maximum(np.ptp(front, axis=0), 1e-300)
    few = rng.integers(len(front), size=_N_DRAWN)
    return int(few[np.argmax(np.partition(cdist(front[few], front), 2)[:, 2])])
