"""Surveys a region for the default policy, refitting hyperparameters only when due."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from optuna_contraction.core.gp.fitting import N_CHALLENGERS, fit_flexible
from optuna_contraction.core.gp.models import Fit, Models, Targets, training_set
from optuna_contraction.core.policies.adaptive import tuning
from optuna_contraction.core.policies.adaptive.training import sample_limit, with_halo
from optuna_contraction.core.proposals.request import Request
from optuna_contraction.core.proposals.survey import Survey
from optuna_contraction.core.sets.cut import Cut
from optuna_contraction.core.sets.region import Region

_LONG_STUDY = 1000  # From here on even a small training set is a subset of many.


def working_region(request: Request, chain: tuple[Cut, ...]) -> Region:
    """The newest two cuts. They nearly always imply the others, at a bounded cost."""
    return Region(request.seen.domain, chain[-2:])


def survey_at(
    request: Request, chain: tuple[Cut, ...], audit: bool, inherited: Fit | None
) -> tuple[Survey, bool]:
    """The survey of the region inside ``chain``, and whether its hyperparameters are new.

    Args:
        inherited: The fit of a level that has just been withdrawn, which forces a refit.
    """
    seen = request.seen
    region = working_region(request, chain)
    members = region.members(seen)
    previous = [fit for fit in (inherited, request.ledger.fit(region.level)) if fit is not None]
    z = seen.features - seen.features[seen.best]
    if previous:
        z = previous[0].objective.whiten(z, seen.domain.feature_axes)
    training = training_set(seen, with_halo(seen, members, z, not chain, audit))
    targets = Targets(seen, training)
    due = inherited is not None or not previous or _is_stale(previous[0], targets)
    fit = _fit(targets, previous, request.rng) if due else replace(previous[0], training=training)
    return Survey(seen, region, members, Models(seen, fit), tuning.TACTICS, request.rng), due


def _is_stale(fit: Fit, targets: Targets) -> bool:
    trials, fitted = targets.training.trials, fit.training.trials
    # A subset of many members keeps changing, which is no news about the function.
    capped = len(trials) > 0.9 * sample_limit(targets.seen.domain.dim)
    capped |= len(targets.seen) > _LONG_STUDY
    fresh = trials[trials > fitted[-1]] if capped else set(trials.tolist()) - set(fitted.tolist())
    new_gates = targets.gates.keys() - fit.gates.keys()
    return len(fresh) >= tuning.REFIT_SHARE * len(trials) or bool(new_gates)


def _fit(targets: Targets, previous: list[Fit], rng: np.random.Generator) -> Fit:
    n_numeric, turn = len(targets.seen.domain.numeric), int(rng.integers(N_CHALLENGERS))
    n_rotated = n_numeric if n_numeric <= tuning.MAX_ROTATED else 0
    starts = [fit.objective for fit in previous]
    objective = fit_flexible(
        targets.data(*targets.objective), starts, tuning.PRIOR, tuning.EFFORT, n_rotated, turn
    )
    gates, unwarped = {}, replace(tuning.PRIOR, max_log_warp=0.0)
    for source, (rows, values) in targets.gates.items():
        starts = [fit.gates[source] for fit in previous if source in fit.gates]
        gates[source] = fit_flexible(
            targets.data(rows, values), starts, unwarped, tuning.EFFORT, 0, turn
        )
    return Fit(targets.training, objective, gates)
