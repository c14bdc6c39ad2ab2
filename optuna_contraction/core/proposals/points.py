"""The three ways to choose a point in a region. Each returns None if it finds nothing new."""

import numpy as np

from optuna_contraction.core.arrays import Floats
from optuna_contraction.core.gp.subsets import scattered
from optuna_contraction.core.proposals.acquisition import ExpectedImprovement, Pull, greedy
from optuna_contraction.core.proposals.candidates import rank
from optuna_contraction.core.proposals.request import Request
from optuna_contraction.core.proposals.screening import reckless, redundant, shadowed
from optuna_contraction.core.proposals.survey import Survey
from optuna_contraction.core.proposals.untried import first_untried
from optuna_contraction.core.sets.walk import clearance

_MAX_REPELLERS = 600  # Bounds the cost of a farthest point in a long study.
MAX_PENDING = 128
_N_CHECKED = 40


def farthest(request: Request, survey: Survey, pool: Floats) -> Floats | None:
    """The candidate farthest from every sample, among those not thought infeasible."""
    seen, models = survey.seen, survey.models
    if not len(pool):
        return None
    rows = survey.members
    if len(rows) > _MAX_REPELLERS:
        half = _MAX_REPELLERS // 2
        rows = np.concatenate([scattered(seen, rows, half), rows[-half:]])
    taken = np.vstack([seen.features[np.union1d(rows, models.rows)], request.pending_features])
    features = seen.domain.embed(pool)
    score = clearance(survey.in_frame(features), survey.in_frame(taken))
    if models.gates:
        score *= np.minimum(2 * np.exp(models.log_feasibility(features)), 1.0)
    return first_untried(request, pool[np.argsort(-score, kind="stable")])


def most_improving(
    request: Request,
    survey: Survey,
    candidates: Floats,
    margin: float | Floats = 0.0,
    refined: bool = True,
    pull: Pull | None = None,
) -> Floats | None:
    """The point of most expected improvement, given what the pending trials should return.

    With a ``margin`` it aims to beat the best value by that much. ``refined`` is as in ``rank``.
    """
    models = survey.models
    frontier = survey.frontier.lowered(margin) if request.seen.eligible.any() else None
    pending = request.pending_features[-MAX_PENDING:]
    if len(pending) and survey.local:  # Far outside its samples the model knows nothing.
        distances = np.linalg.norm(models.objectives.whiten(pending), axis=1)
        pending = pending[distances < 3 * survey.tactics.trust_radius * survey.radius]
    if len(pending) or len(models.lost):  # Or failing ground would stay unknown, and so tempting.
        models = models.expecting(np.vstack([pending, models.lost]))
    if len(pending) and frontier is not None:
        frontier = frontier.with_more(models.objectives.mean(pending[models.doubt(pending) <= 0]))
    acquisition = ExpectedImprovement(models, frontier, pull=pull)
    ranked = rank(request, survey, acquisition, candidates, refined)
    head = ranked[:_N_CHECKED]
    ranked[:_N_CHECKED] = head[np.argsort(redundant(request, survey, head), kind="stable")]
    if len(pending):
        unwise = shadowed(request, survey, ranked) + 2 * reckless(request, survey, ranked)
        ranked = ranked[np.argsort(unwise, kind="stable")]
    return first_untried(request, ranked)


def minimiser(
    request: Request,
    survey: Survey,
    pool: Floats,
    confined: bool = False,
) -> Floats | None:
    """The model's minimiser, unless a trial is already there or on its way there.

    Args:
        confined: Whether it must lie inside the set.
    """
    domain = request.seen.domain
    if not request.seen.eligible.any() or request.n_racing:
        return None
    candidates = np.vstack([domain.snap(survey.seen.filled(survey.leaders[:1], request.rng)), pool])
    ranked = rank(request, survey, greedy(survey.models, survey.frontier), candidates)
    if confined:
        ranked = ranked[:8][survey.region.contains(ranked[:8])]
    if not len(ranked):
        return None
    model = survey.models.objectives
    z = model.whiten(domain.embed(ranked[:1]))
    if (
        clearance(z, model.z)[0] < survey.tactics.near * survey.radius
        or redundant(request, survey, ranked[:1])[0]
    ):
        return None
    if len(request.pending) and any(
        test(request, survey, ranked[:1])[0] for test in (shadowed, reckless)
    ):
        return None
    return first_untried(request, ranked[:1])
