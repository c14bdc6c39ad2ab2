"""What tied trials say: which places are flat, and which axes do nothing."""

import numpy as np

from optuna_contraction.core.arrays import Floats
from optuna_contraction.core.gp.subsets import nearest
from optuna_contraction.core.gp.ties import Ties
from optuna_contraction.core.policies.adaptive import tuning
from optuna_contraction.core.proposals.points import MAX_PENDING
from optuna_contraction.core.proposals.request import Request


class Plateaus:
    """Learnt from the best and the recent trials.

    A plateau says nothing of a smooth basin below it. So trials with a value of their own, and
    running ones, count as flat only while the best value is itself shared.

    Attributes:
        activity: Per axis, from about 0 if moves along it keep the value, to 1.
    """

    def __init__(self, request: Request) -> None:
        seen = request.seen
        usable = np.flatnonzero(seen.eligible & ~seen.barren)
        rows = np.union1d(nearest(usable, seen.ranks, tuning.N_TIED), usable[-tuning.N_TIED :])
        values = seen.values[rows]
        equal = (values[:, None] == values).all(axis=2)
        self._trials, self._flat = seen.points[rows], equal.sum(axis=1) > 1
        self._ties: Ties | None = None
        self.activity: Floats = np.ones(seen.domain.dim)
        if not self._flat.any() or equal.all():
            return
        self._ties = Ties(seen.domain, self._trials, values)
        rates = np.clip(self._ties.rates, *tuning.ACTIVE_RATES)
        self.activity = rates / rates.max()
        if (values[self._flat] == seen.values[seen.best]).all(axis=1).any():
            self._trials = np.vstack([self._trials, request.pending[-MAX_PENDING:]])
            self._flat = np.ones(len(self._trials), dtype=bool)

    def log_novelty(self, points: Floats) -> Floats:
        """The log of each point's chance of a new value, which is 0 if no trials are tied."""
        if self._ties is None:
            return np.zeros(len(points))
        return self._ties.log_novelty(points, self._trials, self._flat)
