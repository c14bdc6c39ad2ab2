"""Makes candidates around the best trials, ranks them, and marks those not worth a trial."""

from __future__ import annotations

import math

import numpy as np
from scipy.spatial.distance import cdist

from optuna_contraction.core.arrays import Floats, Mask
from optuna_contraction.core.proposals.acquisition import Acquisition
from optuna_contraction.core.proposals.refinement import free_axes, refine
from optuna_contraction.core.proposals.request import Request
from optuna_contraction.core.proposals.survey import Survey
from optuna_contraction.core.sets.walk import clearance

_N_LANDMARKS = 300  # Bounds the cost in a long study.


def around_leaders(request: Request, survey: Survey, count: int, odds: float) -> Floats:
    """Moves from the best trials, of many sizes. About one stepped axis is drawn anew.

    Args:
        odds: That a move starts from the best trial, and so on down.
    """
    domain, rng = request.seen.domain, request.rng
    places = np.minimum(rng.geometric(odds, count), len(survey.leaders))
    points = survey.seen.filled(survey.leaders[places - 1], rng)
    sizes = np.exp(rng.uniform(math.log(0.03), math.log(1.5), (count, 1)))
    points += sizes * rng.standard_normal(points.shape) @ survey.step
    if len(domain.stepped):
        shape = (count, len(domain.stepped))
        redrawn = rng.random(shape) < min(0.3, 1 / shape[1])
        points[:, domain.stepped] = np.where(redrawn, rng.random(shape), points[:, domain.stepped])
    return domain.snap(points)


def rank(
    request: Request,
    survey: Survey,
    acquisition: Acquisition,
    candidates: Floats,
    refined: bool = True,
) -> Floats:
    """The candidates, and if ``refined`` refinements of the best of them, best first."""
    domain = request.seen.domain
    candidates = candidates[domain.admits(candidates)]
    if not len(candidates):
        return candidates
    scores = acquisition(domain.embed(candidates))

    def consider(points: Floats) -> Floats:
        nonlocal candidates, scores
        points = domain.snap(points, clip=True)
        points = points[domain.admits(points)]
        candidates = np.vstack([candidates, points])
        scores = np.concatenate([scores, acquisition(domain.embed(points))])
        return np.asarray(candidates[np.argmin(scores)])

    if not refined:
        return candidates[np.argsort(scores, kind="stable")]
    best = candidates[np.argmin(scores)]
    free = free_axes(survey, best)
    if len(free) and not request.n_racing:
        best = consider(refine(survey, acquisition, best, free)[None])
    if len(domain.stepped):
        for _ in range(3):
            previous, best = best, consider(domain.neighbours(best, request.rng))
            if (previous == best).all():
                break
        free = free_axes(survey, best)
        free = free[domain.cells[domain.numeric[free]] == 0]
        if len(free) and not request.n_racing:
            consider(refine(survey, acquisition, best, free)[None])
    return candidates[np.argsort(scores, kind="stable")]


def redundant(request: Request, survey: Survey, points: Floats) -> Mask:
    """Which points lie much nearer to some recent trial than to the best one.

    A model that takes a rugged function for a noisy one would return to such a spot for ever.
    """
    seen, model = request.seen, survey.models.objective
    z = model.whiten(seen.domain.embed(points))
    near = clearance(z, model.whiten(seen.features[-survey.tactics.n_recent :]))
    return np.asarray(near < survey.tactics.redundant * np.linalg.norm(z, axis=1))


def shadowed(request: Request, survey: Survey, points: Floats) -> Mask:
    """Which points lie much nearer to a pending trial than to any finished one."""
    model = survey.models.objective
    z = model.whiten(request.seen.domain.embed(points))
    to_pending = clearance(z, model.whiten(request.pending_features))
    return to_pending < survey.tactics.shadow * clearance(z, model.z)


def risky(request: Request, survey: Survey, points: Floats, lone: bool = True) -> Mask:
    """Which points are not clearly nearer to a fruitful trial than to a barren one.

    The model of failures is smooth, and so unsure of just where a penalty begins.

    Args:
        lone: Whether a barren trial counts that has only fruitful ones around it.
    """
    seen = request.seen
    rows = np.union1d(survey.models.rows, np.arange(max(len(seen) - _N_LANDMARKS, 0), len(seen)))
    barren, fruitful = (seen.features[rows[m]] for m in (seen.barren[rows], ~seen.barren[rows]))
    if not lone and len(barren) and len(fruitful) > 1:
        to_barren = cdist(barren, barren) + np.diag(np.full(len(barren), np.inf))
        barren = barren[to_barren.min(axis=1) < np.partition(cdist(barren, fruitful), 1)[:, 1]]
    if not len(barren) or not len(fruitful):
        return np.zeros(len(points), dtype=bool)
    features = seen.domain.embed(points)
    return clearance(features, barren) < survey.tactics.berth * clearance(features, fruitful)


def reckless(request: Request, survey: Survey, points: Floats) -> Mask:
    """The risky points, if a pending one is risky too. One at a time may test a penalty's edge."""
    tests = risky(request, survey, np.vstack([points, request.pending]), lone=False)
    return np.asarray(tests[: len(points)] & tests[len(points) :].any())
