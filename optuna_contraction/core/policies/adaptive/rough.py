"""What the default does on rough ground, where a short step only measures the roughness.

The fitted model explains every bump, shortens its length scales, and then polishes whichever value
was lucky. So some proposals, and all that would land beside a trial, are leaps instead: far moves
from the good trials, ranked by a model that fits nothing.
"""

import math

import numpy as np
from scipy.special import log_ndtr

from optuna_contraction.core.arrays import Floats, Ints
from optuna_contraction.core.gp.models import Targets
from optuna_contraction.core.gp.ranking import RankModel
from optuna_contraction.core.gp.subsets import nearest
from optuna_contraction.core.policies.adaptive import tuning
from optuna_contraction.core.policies.adaptive.plateaus import Plateaus
from optuna_contraction.core.policies.adaptive.unlucky import without_bad_luck
from optuna_contraction.core.proposals.candidates import drawn
from optuna_contraction.core.proposals.points import MAX_PENDING
from optuna_contraction.core.proposals.ranked_frontier import RankedFrontier
from optuna_contraction.core.proposals.request import Request
from optuna_contraction.core.proposals.survey import Survey
from optuna_contraction.core.proposals.untried import first_untried
from optuna_contraction.core.sets.walk import clearance, mirrored
from optuna_contraction.core.space.shelves import as_ordinary


def is_rough(survey: Survey) -> bool:
    """Whether cross-validation says that the model cannot tell the better trials apart."""
    model = survey.models.objectives
    if len(survey.seen) < tuning.ROUGH_FROM or not survey.seen.eligible.any():
        return False
    for j in model.varying:
        better = np.argsort(model.targets[:, j])[: max(len(model.targets) // 2, 6)]
        error = np.median(np.abs(model.errors[better, j]))
        if error >= tuning.ROUGH_ERROR * np.ptp(model.targets[better, j]):
            return True
    return False


def polishes(request: Request, survey: Survey, point: Floats, beside: float) -> bool:
    """Whether a point lies ``beside`` a trial or nearer, along the axes that matter."""
    domain = request.seen.domain
    weights = survey.models.objectives.relevance[domain.feature_axes]
    taken = request.taken[-tuning.TACTICS.n_recent :]
    taken = np.vstack([taken, survey.seen.features[survey.models.rows]])
    return bool(clearance(domain.embed(point[None]) * weights, taken * weights)[0] < beside)


def leap(
    request: Request, survey: Survey, plateaus: Plateaus, branch: tuple[int, float] | None = None
) -> Floats | None:
    """The leap of which the rank model expects most, given its chance of a new value.

    Args:
        branch: An axis and a coordinate to keep. Only the trials there are to be improved on.
    """
    seen, models = request.seen, survey.models
    # Leaps reach beyond the set, where the fitted model has few trials or none.
    current = np.flatnonzero(seen.current)
    rows = np.union1d(nearest(current, seen.ranks, tuning.N_RANKED), current[-tuning.N_RANKED :])
    rows = np.union1d(rows, [seen.best])  # Among equal values it may have been passed over.
    targets = Targets(seen, without_bad_luck(seen, rows, models.fit))
    rows, values = targets.rows, as_ordinary(targets.values, seen.shelved[targets.rows])
    peers = seen.eligible[rows]
    if branch is not None:
        peers &= np.isclose(seen.points[rows, branch[0]], branch[1])
    if not peers.any():
        return None
    taken = np.vstack([request.pending_features[-MAX_PENDING:], targets.lost])
    activity = plateaus.activity
    hypers = models.fit.objectives
    ordered = tuple(j for j in seen.domain.orderable if all(j in h.ordered for h in hypers))
    model = RankModel(
        seen.domain, seen.features[rows], values, taken, tuning.TEXTURE, activity, ordered
    )
    rows, fitted = rows[peers], model.fitted[peers]
    centre = fitted[np.lexsort((seen.ranks[rows], rows != seen.best))[0]]
    ranked = RankedFrontier(values, fitted, centre, seen.scope)
    leaders = ranked.frontier.first(rows, fitted)
    points = _leaps(request, leaders, len(ranked.frontier.points), float(activity.sum()), ordered)
    points = seen.domain.snap(points) if branch is None else seen.domain.choosing(points, *branch)
    if not len(points):
        return None
    features = seen.domain.embed(points)
    mean, sd = model.predict(features)
    scores = ranked.log_gain(mean, tuning.BOLDNESS * sd) + plateaus.log_novelty(points)
    if branch is None:
        scores += _log_hope(survey, features)
    return first_untried(request, points[np.argsort(-scores - models.log_feasibility(features))])


def _log_hope(survey: Survey, features: Floats) -> Floats:
    """About 0, but far below where the fitted model rules out a gain by a wide margin.

    Ranks hide how bad the bad trials are. Once the best trials differ by noise alone, the rank
    model would prefer any untried spot to them, even one between the worst trials.
    """
    model = survey.models.objectives
    mean, sd = model.predict(features)
    error = np.sqrt(np.mean(model.errors**2, axis=0))  # The fitted noise is often far too small.
    behind = model.lag(mean, survey.frontier.points, np.hypot(sd, error))
    return np.asarray(log_ndtr(tuning.LEAP_DOUBT - behind))


def _leaps(
    request: Request, leaders: Ints, n_front: int, n_active: float, ordered: tuple[int, ...]
) -> Floats:
    """Crosses of two of the ``leaders``, given best first, each moved along several axes.

    The choices of the ``ordered`` axes move as integers do. Others are kept or drawn anew.
    """
    seen, rng, domain = request.seen, request.rng, request.seen.domain
    count, shape = tuning.N_LEAPS, (tuning.N_LEAPS, domain.dim)
    odds = 1 - (1 - tuning.LEAP_ODDS) ** n_front
    own, other = (seen.filled(rows, rng) for rows in drawn(leaders, n_front, odds, (2, count), rng))
    points = np.where(rng.random(shape) < tuning.CROSSED, other, own)
    for j in ordered:
        points[:, j] = domain.axes[j].in_order(points[:, j])
    moved = rng.random(shape) < min(tuning.MOVED, tuning.MOST_MOVED / n_active)
    moved[np.arange(count), rng.integers(domain.dim, size=count)] = True
    sizes = rng.lognormal(0, 0.5, (count, 1)) * tuning.LEAP_SIZE / math.sqrt(len(seen))
    steps = np.maximum(sizes, 0.4 * domain.cells) * rng.standard_normal(shape)
    points = mirrored(points + moved * steps)
    redrawn = rng.random(shape) < min(tuning.RECHOSEN, tuning.MOST_RECHOSEN / n_active)
    choices = np.where(redrawn, rng.random(shape), other)
    for j in ordered:
        choices[:, j] = domain.axes[j].as_listed(points[:, j])
    points[:, domain.categorical] = choices[:, domain.categorical]
    return points
