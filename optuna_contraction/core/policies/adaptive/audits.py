"""Proposals that question the search so far: another basin, or a best value that is luck."""

import numpy as np
from scipy.spatial.distance import cdist

from optuna_contraction.core.arrays import Floats, Mask
from optuna_contraction.core.policies.adaptive import tuning
from optuna_contraction.core.proposals.points import farthest
from optuna_contraction.core.proposals.request import Request
from optuna_contraction.core.proposals.screening import bordering, risky
from optuna_contraction.core.proposals.survey import Survey
from optuna_contraction.core.proposals.untried import anywhere, first_untried
from optuna_contraction.core.sets.walk import clearance
from optuna_contraction.core.space.dominance import standing
from optuna_contraction.core.space.outliers import PROBED

_LOCALITY = 6  # A trial twice as far away counts 2 ** 6 times less.
_TINY = 1e-20


def audit(request: Request, survey: Survey) -> Floats:
    """Looks for a better basin: near trials that beat the model, or by filling the low ground."""
    rng, point = request.rng, None
    pool = survey.pool if survey.region.cuts else survey.walk(tuning.N_AUDIT_POOL)
    if survey.models.gates:
        likely = survey.models.log_feasibility(request.seen.domain.embed(pool)) > np.log(0.5)
        pool = pool[likely] if likely.any() else pool
    safe = ~risky(request, survey, pool)
    pool = pool[safe] if safe.any() else pool
    if rng.random() >= tuning.FILLING_ODDS and len(pool) and request.seen.eligible.any():
        lags = _errors_behind(request, survey, pool)
        hopeful = np.argsort(lags)[: np.count_nonzero(lags < tuning.HOPELESS)]
        point = first_untried(request, pool[hopeful])
    if point is None or is_twin(request, point):
        share = 0.5 if survey.region.cuts else np.exp(rng.uniform(*np.log(tuning.LOW_GROUND)))
        order = np.argsort(standing(survey.models.objectives.mean(request.seen.domain.embed(pool))))
        point = farthest(request, survey, pool[order[: 1 + int(share * len(pool))]])
    return anywhere(request) if point is None else point


def _errors_behind(request: Request, survey: Survey, pool: Floats) -> Floats:
    """Each point's lag behind the best, relative to how far the model may overstate its value.

    That is its distance from the trials, times how far those around it came out below their
    predictions. The model's own deviation ignores the values, so with it the flank of an unknown
    basin would draw no more audits than a slope that is well understood.
    """
    seen, model = request.seen, survey.models.objectives
    features = seen.domain.embed(pool)
    distances = cdist(features, seen.features[survey.models.rows])
    weights = (distances + _TINY) ** -_LOCALITY
    errors = np.maximum(model.errors, 0) * ~bordering(request, survey, survey.models.rows)[:, None]
    surprise = weights @ errors / weights.sum(axis=1, keepdims=True)
    recent = np.vstack([seen.features[-tuning.TACTICS.n_recent :], request.pending_features])
    gaps = np.minimum(distances.min(axis=1), clearance(features, recent))
    aim = survey.frontier.lowered(tuning.AUDIT_MARGIN).points
    return model.lag(model.mean(features), aim, surprise * gaps[:, None] + _TINY)


def follow_up(request: Request, survey: Survey) -> Floats | None:
    """A point beside a best trial that stands out from all around it, until it has company.

    It may be luck, or a narrow well, in which one or two samples look like noise. The first
    point lies near enough to tell which, and is repeated if it crashes. Only if it is about as good
    do a few more follow, which make the model see the well.
    """
    seen, model = request.seen, survey.models.objectives
    (own,) = np.flatnonzero(survey.models.rows == seen.best)
    miss = model.fitted[own] - model.targets[own]
    dismissed = miss > tuning.OUTLIER * model.noise + 1e-3
    if not dismissed.any() and seen.unprobed_spike != seen.best:
        return None
    distances = np.linalg.norm(request.taken - seen.features[seen.best], axis=1)
    beside = np.linalg.norm(seen.features - seen.features[seen.best], axis=1) <= PROBED
    beside &= ~seen.outdated
    n_wanted = tuning.N_COMPANY(min(seen.domain.dim, 10))
    n_probes = np.count_nonzero(distances <= PROBED) - 1
    if n_probes == np.isnan(seen.values[beside, 0]).sum() < tuning.N_PROBES:
        distance = PROBED / 2
    elif (distances < tuning.COMPANY).sum() <= n_wanted and (
        dismissed & (_discord(survey, beside) <= tuning.CONFIRMED * miss)
    ).any():
        distance = tuning.COMPANY * request.rng.uniform(0.2, 0.8)
    else:
        return None
    movable = (seen.domain.cells < distance) & ~np.isnan(seen.points[seen.best])
    if not movable.any():
        return None
    move = request.rng.standard_normal(seen.domain.dim) * movable
    move *= distance / np.linalg.norm(move)
    start = seen.filled(np.array([seen.best]), request.rng)
    return first_untried(request, seen.domain.snap(np.vstack([start + move, start - move])))


def _discord(survey: Survey, beside: Mask) -> Floats:
    """By how much the best trial and those right ``beside`` it differ, on the models' scales.

    It is infinite until one of those has completed. Pruned, failed or running, it proves nothing.
    """
    seen, model = survey.seen, survey.models.objectives
    values = model.warp(seen.trusted_values[seen.measured & beside])
    return np.ptp(values, axis=0) if len(values) > 1 else np.full(len(model), np.inf)


def is_twin(request: Request, point: Floats) -> bool:
    """Whether a point would all but repeat a pending trial."""
    features, pending = (
        request.seen.domain.embed(point[None]),
        request.pending_features[request.n_overdue :],
    )
    return bool(len(pending) and clearance(features, pending)[0] < tuning.LOCATED)
