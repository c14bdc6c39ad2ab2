"""Marks the candidates that are not worth a trial."""

import numpy as np
from scipy.spatial.distance import cdist

from optuna_contraction.core.arrays import Floats, Ints, Mask
from optuna_contraction.core.proposals.request import Request
from optuna_contraction.core.proposals.survey import Survey
from optuna_contraction.core.sets.walk import clearance

_N_LANDMARKS = 300  # Bounds the cost in a long study.


def redundant(request: Request, survey: Survey, points: Floats) -> Mask:
    """Which points lie much nearer to some recent trial than to the best ones.

    A model that takes a rugged function for a noisy one would return to such a spot for ever.
    """
    seen, model = request.seen, survey.models.objectives
    z = model.whiten(seen.domain.embed(points))
    near = clearance(z, model.whiten(seen.features[-survey.tactics.n_recent :]))
    best = clearance(z, model.whiten(survey.seen.features[survey.seen.front_nearby]))
    return np.asarray(near < survey.tactics.redundant * best)


def shadowed(request: Request, survey: Survey, points: Floats) -> Mask:
    """Which points lie much nearer to a pending trial than to any finished one."""
    model = survey.models.objectives
    z = model.whiten(request.seen.domain.embed(points))
    to_pending = clearance(z, model.whiten(request.pending_features))
    return to_pending < survey.tactics.shadow * clearance(z, model.z)


def risky(request: Request, survey: Survey, points: Floats, lone: bool = True) -> Mask:
    """Which points are not clearly nearer to a fruitful trial than to a barren one.

    The model of failures is smooth, and so unsure of just where a penalty begins.

    Args:
        lone: Whether a barren trial counts that has only fruitful ones around it.
    """
    barren, fruitful = _landmarks(request, survey, lone)
    if not len(barren) or not len(fruitful):
        return np.zeros(len(points), dtype=bool)
    features = request.seen.domain.embed(points)
    return clearance(features, barren) < survey.tactics.berth * clearance(features, fruitful)


def bordering(request: Request, survey: Survey, rows: Ints) -> Mask:
    """Which trials lie at the edge of barren ground, where the cliff explains a model's errors."""
    barren, fruitful = _landmarks(request, survey, lone=False)
    if not len(barren) or not len(fruitful):
        return np.zeros(len(rows), dtype=bool)
    features = request.seen.features[rows]
    to_others = cdist(features, fruitful)
    to_others[to_others == 0] = np.inf
    return np.asarray(clearance(features, barren) < survey.tactics.berth * to_others.min(axis=1))


def _landmarks(request: Request, survey: Survey, lone: bool) -> tuple[Floats, Floats]:
    """The features of barren trials and of fruitful ones, among the recent and the modelled."""
    seen = request.seen
    rows = np.arange(max(len(seen) - _N_LANDMARKS, 0), len(seen))
    rows = np.union1d(rows, seen.rows(survey.models.fit.training.trials))
    barren, fruitful = (seen.features[rows[m]] for m in (seen.barren[rows], ~seen.barren[rows]))
    if not lone and len(barren) and len(fruitful) > 1:
        to_barren = cdist(barren, barren) + np.diag(np.full(len(barren), np.inf))
        barren = barren[to_barren.min(axis=1) < np.partition(cdist(barren, fruitful), 1)[:, 1]]
    return barren, fruitful


def reckless(request: Request, survey: Survey, points: Floats) -> Mask:
    """The risky points, if a pending one is risky too. One at a time may test a penalty's edge."""
    live = request.pending[request.n_overdue :]
    tests = risky(request, survey, np.vstack([points, live]), lone=False)
    return np.asarray(tests[: len(points)] & tests[len(points) :].any())
