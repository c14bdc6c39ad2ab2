"""Sees to it that no branch or choice is dropped on one or two trials."""

import numpy as np

from optuna_contraction.core.arrays import Floats
from optuna_contraction.core.gp.subsets import nearest
from optuna_contraction.core.policies.adaptive import rough, tuning
from optuna_contraction.core.policies.adaptive.plateaus import Plateaus
from optuna_contraction.core.policies.adaptive.retreat import retreat
from optuna_contraction.core.proposals.acquisition import ExpectedImprovement
from optuna_contraction.core.proposals.request import Request
from optuna_contraction.core.proposals.survey import Survey
from optuna_contraction.core.proposals.untried import first_untried


def neglected_choice(request: Request, survey: Survey) -> Floats | None:
    """The most promising point with a choice that has had too few trials, if there is one."""
    seen, rng, domain = request.seen, request.rng, request.seen.domain
    if not len(domain.categorical) or rng.random() >= tuning.CHOICE_ODDS:
        return None
    neediest = _neediest(request)
    if neediest is None:
        return None
    point = retreat(request, neediest)
    if point is not None:
        return point
    j, coordinate = neediest
    own = np.flatnonzero(np.isclose(seen.points[:, j], coordinate))
    if j in domain.parents and len(own) >= tuning.BRANCH_KNOWN:
        # Against the best of all, only a wild guess would have a chance.
        point = rough.leap(request, survey, Plateaus(request), neediest)
        if point is not None:
            return point
    starts = np.append(nearest(own, seen.ranks, 1), seen.best)
    points = seen.filled(rng.choice(starts, tuning.TACTICS.n_pool), rng)
    points = np.where(rng.random(points.shape) < tuning.REDRAWN, rng.random(points.shape), points)
    points = domain.choosing(points, j, coordinate)
    if not len(points):
        return None
    frontier = survey.frontier if seen.eligible.any() else None
    scores = ExpectedImprovement(survey.models, frontier)(domain.embed(points))
    return first_untried(request, points[np.argsort(scores)])


def _neediest(request: Request) -> tuple[int, float] | None:
    """The axis and coordinate of the choice that has had the least of what it is due."""
    seen, domain = request.seen, request.seen.domain
    tried = np.vstack([seen.points[seen.current], request.pending])
    neediest, least = None, 1.0
    for j in domain.categorical.tolist():
        if j in dict(domain.pinned) or np.isnan(seen.points[seen.best, j]):
            continue
        size, column = int(domain.axes[j].size), tried[~np.isnan(tried[:, j]), j]
        counts = np.bincount((column * size).astype(int), minlength=size)
        due = _due(len(column), size, j in domain.parents)
        if counts.min() < least * due:
            choice = request.rng.choice(np.flatnonzero(counts == counts.min()))
            neediest, least = (j, (choice + 0.5) / size), counts.min() / due
    return neediest


def _due(n_trials: int, size: int, branches: bool) -> int:
    """The trials that each of ``size`` choices should have had."""
    shared = tuning.CHOICE_SHARE * n_trials
    if not branches:
        return min(int(shared / size), tuning.PER_CHOICE)
    shared = max(shared, tuning.OPENING_SHARE * min(n_trials, tuning.OPENING))
    return min(int(shared / size), tuning.PER_BRANCH)
