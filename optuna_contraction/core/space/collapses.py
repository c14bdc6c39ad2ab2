"""Recognises trainings that collapse to one value, such as the score of a constant prediction.

Whether they do depends on the seed, so they lie among the good trials, at times as every other one.
A model of the values sees walls everywhere. They are better taken for failures, which say how
likely a place is to work and nothing about its value.
"""

import numpy as np
from scipy.spatial.distance import cdist

from optuna_contraction.core.arrays import Floats, Mask

_WIDTH = 0.06  # Of the crowd, as a share of its height above the best value.
_LEAST_CROWD, _LEAST_SHARE = 3, 0.12  # Fewer are left to the search for single bad runs.
_LEAST_LEVELS = 4  # Distinct values below the crowd. A count or a flag has ties of its own.
_N_GOOD, _N_NEAR, _AMONG = 10, 2, 0.1  # The share of the good trials' neighbours in the crowd.
_N_FENCES, _INTRUDING = 2, 0.1  # Ranges that enclose a crowd; the share of the rest they let in.


def collapse_limits(values: Floats, features: Floats) -> Floats:
    """For each column of ``values``, the least one that counts as collapsed, or infinity.

    With several objectives a bad value may be the price of a good one, as is the size of the widest
    network. So there a crowd that a few parameters account for is no collapse.
    """
    limits = np.array([collapse_limit(column, features) for column in values.T])
    if len(limits) > 1:
        crowds = (values >= limits).T
        limits[[crowd.any() and _is_fenced(crowd, features) for crowd in crowds]] = np.inf
    return limits


def _is_fenced(crowd: Mask, features: Floats) -> bool:
    """Whether the crowd's ranges in a few features keep out nearly all other trials."""
    own, others = features[crowd], features[~crowd]
    outside = (others < own.min(axis=0)) | (others > own.max(axis=0))
    for _ in range(_N_FENCES):
        outside = outside[~outside[:, outside.sum(axis=0).argmax()]]
    return len(outside) <= _INTRUDING * len(others)


def collapse_limit(values: Floats, features: Floats) -> float:
    """The least value of a crowd at the bad end that mingles with the good trials, or infinity.

    A plateau away from the good trials is no collapse: the model of the values explains it well.
    """
    order = np.argsort(values, kind="stable")
    n_live = _crowd_start(values[order])
    if n_live is None:
        return np.inf
    n_good = min((n_live + 1) // 2, _N_GOOD)
    distances = cdist(features[order[:n_good]], features[order])
    np.fill_diagonal(distances, np.inf)
    near = np.argpartition(distances, _N_NEAR, axis=1)[:, :_N_NEAR]
    return float(values[order[n_live]]) if np.mean(near >= n_live) >= _AMONG else np.inf


def _crowd_start(ordered: Floats) -> int | None:
    """Where the largest tight group begins that has few values above it and most far below."""
    n = len(ordered)
    if n < _LEAST_CROWD + _LEAST_LEVELS:
        return None
    heights, starts = ordered / 4 - ordered[0] / 4, np.arange(n)  # Scaled, so that none overflows.
    ends = np.searchsorted(heights, (1 + _WIDTH) * heights, side="right")
    sizes, is_new = ends - starts, np.diff(heights, prepend=-1.0) > 0
    fits = is_new & (np.cumsum(is_new) > _LEAST_LEVELS) & (heights >= 2 * heights[starts // 2])
    fits &= (sizes >= max(_LEAST_CROWD, _LEAST_SHARE * n)) & (n - ends <= sizes / 2)
    return int(np.argmax(sizes * fits)) if fits.any() else None
