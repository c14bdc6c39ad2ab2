"""Makes candidates around the best trials, and ranks them."""

import math

import numpy as np

from optuna_contraction.core.arrays import Floats, Ints
from optuna_contraction.core.proposals.acquisition import Acquisition
from optuna_contraction.core.proposals.refinement import free_axes, refine
from optuna_contraction.core.proposals.request import Request
from optuna_contraction.core.proposals.survey import Survey

_N_MATES = 4


def drawn(
    leaders: Ints, n_front: int, odds: float, size: int | tuple[int, int], rng: np.random.Generator
) -> Ints:
    """Of rows given best first: one of the first ``n_front`` with these ``odds``, and so on."""
    places = (rng.geometric(odds, size) - 1) * n_front + rng.integers(n_front, size=size)
    return leaders[np.where(places < len(leaders), places, len(leaders) - 1 - places % n_front)]


def around_leaders(request: Request, survey: Survey, count: int, odds: float) -> Floats:
    """Moves from the best trials, of many sizes. About one stepped axis is drawn anew.

    Args:
        odds: That a move starts from the best trial, and so on down.
    """
    domain, rng = request.seen.domain, request.rng
    n_front = len(survey.frontier.points)
    points = survey.seen.filled(drawn(survey.leaders, n_front, odds, count, rng), rng)
    if n_front > 1:  # What lies between neighbours on a front is often on it too.
        mates = survey.seen.filled(rng.choice(survey.leaders[:n_front], count * _N_MATES), rng)
        offsets = mates.reshape(_N_MATES, count, -1) - points
        lengths = np.linalg.norm(offsets, axis=2)
        offsets = offsets[np.where(lengths > 0, lengths, np.inf).argmin(axis=0), np.arange(count)]
        offsets[:, domain.categorical] = 0.0
        points += rng.uniform(-0.3, 0.7, (count, 1)) * offsets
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

    def score(points: Floats) -> Floats:
        charges = 0.0 if acquisition.pull is None else acquisition.pull(points)[0]
        return acquisition(domain.embed(points)) + charges

    scores = score(candidates)

    def consider(points: Floats) -> Floats:
        nonlocal candidates, scores
        points = domain.snap(points, clip=True)
        points = points[domain.admits(points)]
        candidates = np.vstack([candidates, points])
        scores = np.concatenate([scores, score(points)])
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
