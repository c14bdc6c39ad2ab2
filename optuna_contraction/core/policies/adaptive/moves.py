"""The default's points that the fitted model leads to, with fresh values on idle axes."""

import numpy as np

from optuna_contraction.core.arrays import Floats, Ints
from optuna_contraction.core.gp.fitting import nearest_prior
from optuna_contraction.core.policies.adaptive import opening, tuning
from optuna_contraction.core.proposals.candidates import around_leaders
from optuna_contraction.core.proposals.ledger import Kind
from optuna_contraction.core.proposals.points import minimiser, most_improving
from optuna_contraction.core.proposals.request import Request
from optuna_contraction.core.proposals.survey import Survey
from optuna_contraction.core.proposals.untried import anywhere, first_untried


def model_point(request: Request, survey: Survey, kind: Kind) -> tuple[Kind, Floats]:
    """These kinds may step outside the set, which lets it follow a valley after a wrong cut."""
    # Locally, moves from the best trials find as much as the walk does, and cost less.
    pool = np.empty((0, request.seen.domain.dim)) if survey.local else survey.pool
    point = None
    if kind == "minimiser":
        # The best trial is a start for the minimiser. On a front the gains lie between the trials.
        between = [_moves(request, survey)] if len(survey.frontier.points) > 1 else []
        point = minimiser(request, survey, np.vstack([pool, *between]))
    if point is None:
        kind, point = "improvement", _improving(request, survey, pool)
    if point is None:
        return "audit", anywhere(request)
    return kind, _refreshed(request, survey, point)


def _moves(request: Request, survey: Survey) -> Floats:
    count = tuning.N_LOCAL * min(len(survey.frontier.points), tuning.N_SPOTS)
    return around_leaders(request, survey, count, tuning.LEADER_ODDS)


def _improving(request: Request, survey: Survey, pool: Floats) -> Floats | None:
    """Under noise little gain is expected anywhere, and a free search for it ends in corners."""
    moves, hypers = _moves(request, survey), survey.models.fit.objectives
    noisy = all(nearest_prior(tuning.PRIORS, hyper) is not tuning.SMOOTH for hyper in hypers)
    margin, pull = opening.margin(request, survey), opening.pull(request)
    point = None
    if noisy:
        point = most_improving(request, survey, moves, margin, refined=False, pull=pull)
    if point is None:
        point = most_improving(request, survey, np.vstack([pool, moves]), margin, pull=pull)
    return point


def _refreshed(request: Request, survey: Survey, point: Floats) -> Floats:
    """With fresh values on the axes that seem idle, which also tests that belief."""
    domain, model, axes = request.seen.domain, survey.models.objectives, _idle_axes(survey)
    if not len(axes):
        return point
    fresh = request.rng.random(len(axes))
    points = np.tile(point, (len(axes) + 1, 1))
    points[np.arange(len(axes)), axes] = fresh
    mean, sd = model.predict(domain.embed(domain.snap(points)))
    harmless = (mean[:-1] - mean[-1] <= tuning.HARMLESS * np.hypot(sd[:-1], model.noise)).all(1)
    points[-1, axes[harmless]] = fresh[harmless]
    found = first_untried(request, domain.snap(points[-1:]))
    return point if found is None else found


def _idle_axes(survey: Survey) -> Ints:
    """Those along which no model changes much, and on which no other parameter depends."""
    domain, idle = survey.seen.domain, survey.models.objectives.relevance < tuning.IDLE
    for gate in survey.models.gates.values():
        idle &= gate.hyper.relevance(domain) < tuning.IDLE
    idle[list(domain.parents)] = False
    return np.flatnonzero(idle)
