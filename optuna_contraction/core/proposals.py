"""The ways to choose a point in a stage. Each returns None if it finds nothing new."""

from __future__ import annotations

import math

import numpy as np

from optuna_contraction.core import tuning
from optuna_contraction.core.acquisition import Acquisition, ExpectedImprovement, Mean
from optuna_contraction.core.arrays import Floats, Mask
from optuna_contraction.core.observations import PROBED
from optuna_contraction.core.refinement import free_axes, refine
from optuna_contraction.core.request import Request
from optuna_contraction.core.stage import Stage
from optuna_contraction.core.subsets import scattered
from optuna_contraction.core.untried import first_untried
from optuna_contraction.core.walk import clearance

_MAX_REPELLERS = 600  # Bounds the cost of a farthest point in a long study.
_MAX_PENDING = 128
_NEAR_DUPLICATE = 1e-7  # In units of the set's size.


def farthest(request: Request, stage: Stage, pool: Floats) -> Floats | None:
    """The candidate farthest from every sample, among those not thought infeasible."""
    seen, models = request.seen, stage.models
    if not len(pool):
        return None
    rows = stage.members
    if len(rows) > _MAX_REPELLERS:
        half = _MAX_REPELLERS // 2
        rows = np.concatenate([scattered(seen, rows, half), rows[-half:]])
    taken = np.vstack([seen.features[np.union1d(rows, models.rows)], request.pending_features])
    features = seen.domain.embed(pool)
    score = clearance(stage.in_frame(features), stage.in_frame(taken))
    if models.gates:
        score *= np.minimum(2 * np.exp(models.log_feasibility(features)), 1.0)
    return first_untried(request, pool[np.argsort(-score, kind="stable")])


def most_improving(
    request: Request, stage: Stage, candidates: Floats, margin: float = 0.0
) -> Floats | None:
    """The point of most expected improvement, given what the pending trials should return."""
    domain, models = request.seen.domain, stage.models
    target = stage.target - margin if request.seen.eligible.any() else None
    pending = request.pending_features[-_MAX_PENDING:]
    if len(pending) and stage.region.cuts:  # Far outside its samples the model knows nothing.
        distances = np.linalg.norm(models.objective.whiten(pending), axis=1)
        pending = pending[distances < 3 * tuning.TRUST_RADIUS * stage.radius]
    if len(pending):
        models = models.expecting(pending)
        if target is not None:
            target = min(target, float(Mean(models)(pending).min()))
    acquisition = ExpectedImprovement(models, target)
    ranked = _ranked(request, stage, acquisition, candidates)
    if (
        margin
        and len(ranked)
        and acquisition(domain.embed(ranked[:1]))[0] > -math.log(tuning.HOPELESS * margin)
    ):
        return None
    ranked[:40] = ranked[np.argsort(_redundant(request, stage, ranked[:40]), kind="stable")]
    if len(pending):
        ranked = ranked[np.argsort(_shadowed(request, stage, ranked), kind="stable")]
    return first_untried(request, ranked)


def _redundant(request: Request, stage: Stage, points: Floats) -> Mask:
    """Which points lie much nearer to some recent trial than to the best one.

    A model that takes a rugged function for a noisy one would return to such a spot for ever.
    """
    seen, model = request.seen, stage.models.objective
    z = model.whiten(seen.domain.embed(points))
    near = clearance(z, model.whiten(seen.features[-100:]))
    return np.asarray(near < tuning.REDUNDANT * np.linalg.norm(z, axis=1))


def _shadowed(request: Request, stage: Stage, points: Floats) -> Mask:
    """Which points lie much nearer to a pending trial than to any finished one."""
    model = stage.models.objective
    z = model.whiten(request.seen.domain.embed(points))
    return clearance(z, model.whiten(request.pending_features)) < tuning.SHADOW * clearance(
        z, model.z
    )


def minimiser(
    request: Request,
    stage: Stage,
    pool: Floats,
    near: float = _NEAR_DUPLICATE,
    confined: bool = False,
) -> Floats | None:
    """The model's minimiser, unless a trial is already there or on its way there."""
    domain = request.seen.domain
    if not request.seen.eligible.any() or request.n_racing:
        return None
    candidates = np.vstack([domain.snap(stage.seen.filled(stage.leaders[:1], request.rng)), pool])
    ranked = _ranked(request, stage, Mean(stage.models), candidates)
    if confined:
        ranked = ranked[:8][stage.region.contains(ranked[:8])]
    if not len(ranked):
        return None
    model = stage.models.objective
    z = model.whiten(domain.embed(ranked[:1]))
    if clearance(z, model.z)[0] < near * stage.radius or _redundant(request, stage, ranked[:1])[0]:
        return None
    if len(request.pending) and _shadowed(request, stage, ranked[:1])[0]:
        return None
    return first_untried(request, ranked[:1])


def probe(request: Request) -> Floats | None:
    """A point right beside a best trial that looks like a spike, to tell luck from a well."""
    seen = request.seen
    spike = seen.spike(seen.trusted_values)
    if spike is None or spike.clearance <= PROBED:
        return None
    move = request.rng.standard_normal(seen.domain.dim) * (seen.domain.cells < PROBED / 2)
    move[np.isnan(seen.points[spike.row])] = 0.0
    under_way = (
        np.linalg.norm(request.pending_features - seen.features[spike.row], axis=1) <= PROBED
    )
    if not move.any() or under_way.any():
        return None
    move *= PROBED / 2 / np.linalg.norm(move)
    start = seen.filled(np.array([spike.row]), request.rng)
    return first_untried(request, seen.domain.snap(np.vstack([start + move, start - move])))


def _ranked(request: Request, stage: Stage, acquisition: Acquisition, candidates: Floats) -> Floats:
    """The candidates and refinements of the best of them, best first."""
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

    best = candidates[np.argmin(scores)]
    free = free_axes(stage, best)
    if len(free) and not request.n_racing:
        best = consider(refine(stage, acquisition, best, free)[None])
    if len(domain.stepped):
        for _ in range(3):
            previous, best = best, consider(domain.neighbours(best))
            if (previous == best).all():
                break
        free = free_axes(stage, best)
        free = free[domain.cells[domain.numeric[free]] == 0]
        if len(free) and not request.n_racing:
            consider(refine(stage, acquisition, best, free)[None])
    return candidates[np.argsort(scores, kind="stable")]


def around_leaders(request: Request, stage: Stage) -> Floats:
    """Moves from the best trials, of many sizes, each on some of the axes."""
    domain, rng, count = request.seen.domain, request.rng, tuning.N_LOCAL
    leaders = stage.leaders[
        np.minimum(rng.geometric(tuning.LEADER_ODDS, count), len(stage.leaders)) - 1
    ]
    points = stage.seen.filled(leaders, rng)
    sizes = np.exp(rng.uniform(math.log(0.03), math.log(1.5), (count, 1)))
    noise = sizes * rng.standard_normal(points.shape)
    points += noise @ stage.step
    if len(domain.stepped):
        shape = (count, len(domain.stepped))
        redrawn = rng.random(shape) < min(0.3, 1 / shape[1])
        points[:, domain.stepped] = np.where(redrawn, rng.random(shape), points[:, domain.stepped])
    return domain.snap(points)
