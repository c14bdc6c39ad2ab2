"""The three ways to choose a point in a stage. Each returns None if it finds nothing new."""

from __future__ import annotations

import math

import numpy as np

from optuna_contraction.core import tuning
from optuna_contraction.core.acquisition import ExpectedImprovement, Mean
from optuna_contraction.core.arrays import Floats
from optuna_contraction.core.candidates import rank, redundant, shadowed
from optuna_contraction.core.request import Request
from optuna_contraction.core.stage import Stage
from optuna_contraction.core.subsets import scattered
from optuna_contraction.core.untried import first_untried
from optuna_contraction.core.walk import clearance

_MAX_REPELLERS = 600  # Bounds the cost of a farthest point in a long study.
_MAX_PENDING = 128
_N_CHECKED = 40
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
    """The point of most expected improvement, given what the pending trials should return.

    With a ``margin`` it must have a real chance to beat the best value by that much.
    """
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
    ranked = rank(request, stage, acquisition, candidates)
    head = ranked[:_N_CHECKED]
    if margin and len(head):
        log_improvement = -acquisition(domain.embed(head[:1]))[0]
        if log_improvement < math.log(tuning.HOPELESS * margin):
            return None
    ranked[:_N_CHECKED] = head[np.argsort(redundant(request, stage, head), kind="stable")]
    if len(pending):
        ranked = ranked[np.argsort(shadowed(request, stage, ranked), kind="stable")]
    return first_untried(request, ranked)


def minimiser(
    request: Request,
    stage: Stage,
    pool: Floats,
    near: float = _NEAR_DUPLICATE,
    confined: bool = False,
) -> Floats | None:
    """The model's minimiser, unless a trial is already there or on its way there.

    Args:
        near: How near, in units of the set's size, counts as there.
        confined: Whether it must lie inside the set.
    """
    domain = request.seen.domain
    if not request.seen.eligible.any() or request.n_racing:
        return None
    candidates = np.vstack([domain.snap(stage.seen.filled(stage.leaders[:1], request.rng)), pool])
    ranked = rank(request, stage, Mean(stage.models), candidates)
    if confined:
        ranked = ranked[:8][stage.region.contains(ranked[:8])]
    if not len(ranked):
        return None
    model = stage.models.objective
    z = model.whiten(domain.embed(ranked[:1]))
    if clearance(z, model.z)[0] < near * stage.radius or redundant(request, stage, ranked[:1])[0]:
        return None
    if len(request.pending) and shadowed(request, stage, ranked[:1])[0]:
        return None
    return first_untried(request, ranked[:1])
