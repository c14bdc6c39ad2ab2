"""Proposals that need no model, and the rule that no point is proposed twice."""

from functools import lru_cache

import numpy as np
from scipy.stats import qmc

from optuna_contraction.core.arrays import Floats, stream
from optuna_contraction.core.proposals.request import Request
from optuna_contraction.core.sets.polytope import largest_ball
from optuna_contraction.core.sets.walk import clearance, reflected_walk

_SAME = 1e-14  # Closer than this in the unit cube is the same point, after rounding.
_DESIGN_SIZE = 256
_N_RANDOM = 256


class NoValidPointError(ValueError):
    """The known restrictions leave no point that could be found."""


def first_untried(request: Request, points: Floats, tolerance: float = _SAME) -> Floats | None:
    """The first of the snapped ``points`` that is valid and new.

    One more is passed over for each racing trial, which would choose from the same list.
    """
    domain = request.seen.domain
    points = points[domain.admits(points)]
    taken, found = request.taken, None
    wanted, start, size = request.n_racing + 1, 0, 2
    while start < len(points):
        block = points[start : start + size]
        features = domain.embed(block)
        new = clearance(features, taken) > tolerance if len(taken) else np.ones(len(block), bool)
        own = np.empty((0, features.shape[1]))
        for i in np.flatnonzero(new):
            if len(own) and clearance(features[i : i + 1], own)[0] <= tolerance:
                continue
            found, wanted, own = block[i], wanted - 1, np.vstack([own, features[i]])
            if not wanted:
                return np.asarray(found)
        taken = np.vstack([taken, own])
        start, size = start + size, min(4 * size, 256)
    return found


def startup_point(request: Request, spread: float) -> Floats:
    """This trial's point of a scrambled Sobol design, or another untried one.

    The design covers the middle share ``spread`` of each range, and of each list of numbers.
    """
    domain = request.seen.domain
    block, index = divmod(request.number, _DESIGN_SIZE)
    units = zip(domain.axes, _design(request.seed, domain.dim, block)[index], strict=True)
    point = np.array([axis.toward_middle(unit, spread) for axis, unit in units])
    found = first_untried(request, domain.snap(point[None]))
    return anywhere(request) if found is None else found


@lru_cache(maxsize=2)
def _design(seed: int, dim: int, block: int) -> Floats:
    return np.asarray(qmc.Sobol(dim, seed=stream(seed, "design", block)).random(_DESIGN_SIZE))


def anywhere(request: Request) -> Floats:
    """An untried point of the whole space; a repeat only once a finite space is used up."""
    domain = request.seen.domain
    points = domain.snap(request.rng.random((_N_RANDOM, domain.dim)))
    if not domain.admits(points).any():
        points = domain.snap(_within_restrictions(request))
    found = first_untried(request, points)
    if found is not None:
        return found
    for block in domain.grid():
        block = domain.snap(block)
        found = first_untried(request, block)
        if found is not None:
            return found
        points = points if domain.admits(points).any() else block
    points = points[domain.admits(points)]
    if not len(points):
        raise NoValidPointError("Found no point that keeps the parameter constraints.")
    return np.asarray(points[0])


def _within_restrictions(request: Request) -> Floats:
    """Points spread over the polytope of the linear restrictions, however small it is."""
    domain = request.seen.domain
    ball = largest_ball(domain)
    if ball is None:
        raise NoValidPointError("The parameter constraints contradict each other or the ranges.")
    starts = np.tile(ball[0], (_N_RANDOM, 1))
    return reflected_walk(starts, domain.admits, np.diag(ball[1]), request.rng, 20)
