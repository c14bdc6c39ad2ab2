"""Keeps proposals off the flat places that the search has already met."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from optuna_contraction.core.arrays import Floats
from optuna_contraction.core.gp.subsets import nearest
from optuna_contraction.core.gp.ties import Ties
from optuna_contraction.core.policies.adaptive import tuning
from optuna_contraction.core.proposals.points import MAX_PENDING
from optuna_contraction.core.proposals.request import Request

Novelty = Callable[[Floats], Floats]


def novelty(request: Request) -> Novelty:
    """Gives the log of each point's chance of a new value, which is 0 if no trials are tied.

    A plateau says nothing of a smooth basin below it. So trials with a value of their own, and
    running ones, count as flat only while the best value is itself shared.
    """
    seen = request.seen
    usable = np.flatnonzero(seen.eligible & ~seen.barren)
    rows = np.union1d(nearest(usable, seen.ranks, tuning.N_TIED), usable[-tuning.N_TIED :])
    values = seen.values[rows]
    equal = (values[:, None] == values).all(axis=2)
    shared = equal.sum(axis=1) > 1
    if not shared.any() or equal.all():
        return lambda points: np.zeros(len(points))
    ties, trials = Ties(seen.domain, seen.points[rows], values), seen.points[rows]
    flat = shared
    if (values[shared] == seen.values[seen.best]).all(axis=1).any():
        trials = np.vstack([trials, request.pending[-MAX_PENDING:]])
        flat = np.ones(len(trials), dtype=bool)
    return lambda points: ties.log_novelty(points, trials, flat)
