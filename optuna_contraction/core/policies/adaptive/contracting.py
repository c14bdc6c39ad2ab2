"""When the default cuts, and where."""

from dataclasses import replace
from functools import partial

import numpy as np

from optuna_contraction.core.arrays import Floats, quantile
from optuna_contraction.core.gp.cross_validation import error_bound
from optuna_contraction.core.gp.surrogate import Surrogate
from optuna_contraction.core.policies.adaptive import rough, schedule, tuning
from optuna_contraction.core.policies.adaptive.refitting import Site, working_region
from optuna_contraction.core.policies.adaptive.withdrawal import is_used_up
from optuna_contraction.core.policies.options import Options
from optuna_contraction.core.proposals.request import Request
from optuna_contraction.core.proposals.survey import Survey
from optuna_contraction.core.sets.cut import Boundary, Cut
from optuna_contraction.core.sets.cutting import draw_boundary, threshold_front
from optuna_contraction.core.space.dominance import front_at


def cut_if_due(request: Request, site: Site, options: Options) -> Site:
    """The site inside one more cut, if it is time for one and it leaves a point to try."""
    survey = site.survey
    boundary = (
        _boundary(survey, len(site.chain), options) if _is_due(request, site, options) else None
    )
    if boundary is None:
        return site
    chain = (*site.chain, Cut(request.number, survey.models, boundary))
    region = working_region(request, chain)
    smaller = replace(survey, region=region, members=region.members(request.seen), local=True)
    return site if is_used_up(request, smaller) else replace(site, chain=chain, survey=smaller)


def _is_due(request: Request, site: Site, options: Options) -> bool:
    dim, chain = request.seen.domain.dim, site.chain
    trusted = bool(chain) and chain[-1].boundary.summary.passed
    n_proposals = 1 if trusted else tuning.PROPOSALS_AFTER_DOUBT(dim)
    if options.min_rounds is not None:
        n_proposals = options.min_rounds * len(schedule.round_of(options.n_explore))
    return (
        len(chain) < options.most_cuts
        and not request.seen.provisional
        and len(site.survey.members) >= tuning.MIN_STAGE(dim)
        and request.ledger.per_level[site.survey.region.level] >= n_proposals
    )


def _boundary(survey: Survey, k: int, options: Options) -> Boundary | None:
    """The cut after k others: if it passes the error test, or the stage is full."""
    seen, model, inside = survey.seen, survey.models.objectives, survey.modelled
    dim, eligible = seen.domain.dim, inside[seen.eligible[survey.models.rows[inside]]]
    if len(eligible) < 3:
        return None
    means, is_full = model.fitted[eligible], len(survey.members) >= tuning.FULL_STAGE(dim)
    confidence = options.confidence_at(k, tuning.CONFIDENCE)
    errors = [error_bound(column, confidence) for column in model.errors[inside].T]
    share = options.percentile_at(k, _usual_percentile(survey)) / 100
    front = front_at(means, share)

    def allowed(thresholds: Floats | None) -> Boundary | None:
        if thresholds is None:
            return None
        boundary = draw_boundary(
            survey.models,
            thresholds=thresholds,
            errors=errors,
            omega=options.omega or 1.0,
            values=model.targets[eligible],
            lowest_means=means.min(axis=0),
        )
        return boundary if boundary.summary.passed or is_full else None

    single = partial(_clear_of_noise, model.parts[0], float(front[0, 0]), means)
    # The walk is dear. Spare it if a set that is all as high as its worst member would not do.
    if len(model) == 1 and survey.local and not is_full and not allowed(single(means.max(axis=0))):
        return None
    candidates = seen.domain.embed(survey.pool)
    if len(model) == 1:
        boundary = allowed(single(model.parts[0].mean(candidates)))
    else:
        best, most = seen.features[seen.front], max(share, 0.5)
        boundary = allowed(threshold_front(model, front, errors, best, candidates, most))
    if boundary is None:
        return None
    known = np.vstack(
        [seen.features[np.union1d(survey.models.rows[inside], seen.front)], candidates]
    )
    kept = model.whiten(known[Cut(-1, survey.models, boundary).keeps(known)])
    farthest = float(np.linalg.norm(kept, axis=1).max(initial=1e-12))
    return replace(boundary, reach=tuning.REACH * farthest)


def _usual_percentile(survey: Survey) -> float:
    """Higher on rough ground. A front's thresholds leave room for the models' errors anyway."""
    gentle = len(survey.models.objectives) == 1 and rough.is_rough(survey)
    return tuning.ROUGH_PERCENTILE if gentle else tuning.PERCENTILE


def _clear_of_noise(
    model: Surrogate, threshold: float, means: Floats, spread: Floats
) -> Floats | None:
    """One objective's threshold, raised as far as it must be. None if it then cuts too little.

    Args:
        means: The model's at the members.
        spread: The model's at points spread over the set.
    """
    threshold = max(threshold, float(model.mean(model.centre[None])[0]))
    if len(spread):
        # Samples crowd near the best one. Without this floor one cut would skip every
        # level between, and leave a withdrawal nothing to fall back on.
        floor = model.warp.gap(quantile(spread, 0.5)) / tuning.DEEPEST_CUT
        threshold = max(threshold, float(model.warp(np.array(model.warp.best + floor))))
    visible = float(means.min()) + tuning.NOISE_MARGIN * model.noise + 1e-9
    if threshold > visible or (len(spread) and quantile(spread, tuning.MOST_KEPT) > visible):
        return np.array([[max(threshold, visible)]])
    return None
