"""Steers the first trials, while samples are few and the model is too sure of itself."""

import numpy as np

from optuna_contraction.core.arrays import Floats
from optuna_contraction.core.gp.subsets import nearest
from optuna_contraction.core.policies.adaptive import schedule, tuning
from optuna_contraction.core.proposals.acquisition import Pull
from optuna_contraction.core.proposals.request import Request
from optuna_contraction.core.proposals.survey import Survey


def lacks_middle(request: Request) -> bool:
    """Whether the start-up has room for a trial at the middle of the ranges, and has had none."""
    seen, pinned = request.seen, dict(request.seen.domain.pinned)
    tried = np.vstack([seen.points[~seen.outdated], request.pending])
    central = np.ones(len(tried), dtype=bool)
    for j, axis in enumerate(seen.domain.axes):
        central &= j in pinned or axis.is_central(tried[:, j], tuning.FIRST_SPREAD)
    return len(tried) < tuning.N_STARTUP - 1 and not central.any()


def pull(request: Request) -> Pull | None:
    """Keeps the first trials from the ends of logarithmic ranges."""
    domain = request.seen.domain
    if len(request.seen) >= tuning.PULL_UNTIL:
        return None
    return Pull(domain, tuning.PULL * min(tuning.FEW_AXES / domain.dim, 1.0) ** 2)


def margin(request: Request, survey: Survey) -> Floats:
    """By how much to aim beyond the best, on each model's scale. It is 0 unless after a near tie.

    Among many axes, small sure gains would otherwise keep the search at the first decent place,
    where it only varies what does not matter. The yardstick comes from the first trials, since the
    median of all sinks as ties pile up. It is warped, or huge values would make all others tie.
    """
    seen, model = request.seen, survey.models.objectives
    rows, none = np.flatnonzero(seen.eligible), np.zeros(len(model))
    if seen.domain.dim <= tuning.FEW_AXES or not schedule.is_opening(request, survey):
        return none
    if len(rows) < 2 or not seen.eligible[-1]:
        return none
    values = model.warp(seen.trusted_values[rows])
    descent = np.median(values[: tuning.N_FIRST], axis=0) - values.min(axis=0)
    leaders = nearest(np.arange(len(rows) - 1), seen.ranks[rows], len(seen.front))
    tied = (np.abs(values[leaders] - values[-1]) <= tuning.NEAR_TIE * descent).all(axis=1).any()
    return tuning.CLEAR_GAIN * descent if tied else none
