"""Makes candidates around the best trials, ranks them, and marks those not worth a trial."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from optuna_contraction.core.arrays import Floats, Mask
from optuna_contraction.core.proposals.acquisition import Acquisition
from optuna_contraction.core.proposals.refinement import free_axes, refine
from optuna_contraction.core.proposals.request import Request
from optuna_contraction.core.proposals.survey import Survey
from optuna_contraction.core.sets.walk import clearance


class Leaps(NamedTuple):
    """How candidates for rough ground are made.

    Attributes:
        odds: That a leap starts from the best trial, and so on down.
        crossed: The share of the coordinates that come from a second good trial.
        moved: The share of the axes that move, besides the one that always does.
        size: A move's deviation in the unit cube, times the root of the number of trials.
        reach: Its limit, as a multiple of the set's extent along the axis.
        redrawn: The share of the choices that are drawn anew.
    """

    n_leaps: int
    odds: float
    crossed: float
    moved: float
    size: float
    reach: float
    redrawn: float


def _leaders(survey: Survey, count: int, odds: float) -> Floats:
    """Good trials' points: the best one's with the chance ``odds``, and so on down."""
    places = np.minimum(survey.rng.geometric(odds, count), len(survey.leaders))
    return survey.seen.filled(survey.leaders[places - 1], survey.rng)


def around_leaders(request: Request, survey: Survey, count: int, odds: float) -> Floats:
    """Moves from the best trials, of many sizes. About one stepped axis is drawn anew."""
    domain, rng = request.seen.domain, request.rng
    points = _leaders(survey, count, odds)
    sizes = np.exp(rng.uniform(math.log(0.03), math.log(1.5), (count, 1)))
    points += sizes * rng.standard_normal(points.shape) @ survey.step
    if len(domain.stepped):
        shape = (count, len(domain.stepped))
        redrawn = rng.random(shape) < min(0.3, 1 / shape[1])
        points[:, domain.stepped] = np.where(redrawn, rng.random(shape), points[:, domain.stepped])
    return domain.snap(points)


def leaps_from_leaders(request: Request, survey: Survey, leaps: Leaps) -> Floats:
    """Crosses of the best trials, each moved far along a few axes."""
    domain, rng, shape = request.seen.domain, request.rng, (leaps.n_leaps, request.seen.domain.dim)
    own, other = (_leaders(survey, leaps.n_leaps, leaps.odds) for _ in range(2))
    points = np.where(rng.random(shape) < leaps.crossed, other, own)
    moved = rng.random(shape) < leaps.moved
    moved[np.arange(leaps.n_leaps), rng.integers(domain.dim, size=leaps.n_leaps)] = True
    extents = np.linalg.norm(survey.step, axis=0) * math.sqrt(len(domain.numeric))
    sizes = np.minimum(leaps.size / math.sqrt(len(request.seen)), leaps.reach * extents)
    points += moved * np.maximum(sizes, 0.4 * domain.cells) * rng.standard_normal(shape)
    choices = np.where(rng.random(shape) < leaps.redrawn, rng.random(shape), other)
    points[:, domain.categorical] = choices[:, domain.categorical]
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
        points = domain.snap(points)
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
            previous, best = best, consider(domain.neighbours(best))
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
