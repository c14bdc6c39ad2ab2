"""Surveys a region for the default policy, refitting hyperparameters only when due."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from optuna_contraction.core.arrays import Floats
from optuna_contraction.core.gp.fitting import Effort, fit_flexible
from optuna_contraction.core.gp.models import Fit, Models, Targets
from optuna_contraction.core.gp.posterior import Prior
from optuna_contraction.core.policies.adaptive import tuning
from optuna_contraction.core.policies.adaptive.training import with_halo
from optuna_contraction.core.policies.adaptive.unlucky import without_bad_luck
from optuna_contraction.core.proposals.request import Request
from optuna_contraction.core.proposals.survey import Survey
from optuna_contraction.core.sets.cut import Cut
from optuna_contraction.core.sets.region import Region


@dataclass(frozen=True, eq=False)
class Site:
    """A chain, and the survey of its region. ``refitted`` if its hyperparameters are new."""

    chain: tuple[Cut, ...]
    survey: Survey
    refitted: bool


def working_region(request: Request, chain: tuple[Cut, ...]) -> Region:
    """The newest two cuts. They nearly always imply the others, at a bounded cost."""
    return Region(request.seen.domain, chain[-2:])


def site_at(
    request: Request, chain: tuple[Cut, ...], audit: bool = False, inherited: Fit | None = None
) -> Site:
    """Surveys the region inside ``chain``.

    Args:
        audit: Whether the model is to see the region at large, and not its best spot in detail.
        inherited: The fit of a level that has just been withdrawn, which forces a refit.
    """
    seen = request.seen
    region = working_region(request, chain)
    members = region.members(seen)
    previous = [fit for fit in (inherited, request.ledger.fit(region.level)) if fit is not None]
    z = seen.features - seen.features[seen.best]
    if previous:
        z = previous[0].whiten(z, seen.domain)
    rows = with_halo(seen, members, z, not chain, audit)
    training = without_bad_luck(seen, rows, next(iter(previous), None))
    models, refitted = models_for(
        Targets(seen, training), previous, inherited is not None, request.rng
    )
    survey = Survey(seen, region, members, models, bool(chain), tuning.TACTICS, request.rng)
    return Site(chain, survey, refitted)


def models_for(
    targets: Targets, previous: list[Fit], forced: bool, rng: np.random.Generator
) -> tuple[Models, bool]:
    """The models of a training set, and whether their hyperparameters are new."""
    if previous and not forced and not _is_stale(previous[0], targets):
        kept = {source: previous[0].gates[source] for source in targets.gates}
        fit = replace(previous[0], training=targets.training, gates=kept)
        return Models(targets.seen, fit), False
    return Models(targets.seen, new_fit(targets, previous, tuning.PRIORS, tuning.EFFORT, rng)), True


def new_fit(
    targets: Targets,
    previous: list[Fit],
    priors: Sequence[Prior],
    effort: Effort,
    rng: np.random.Generator,
    rotated: bool = True,
) -> Fit:
    n_numeric = len(targets.seen.domain.numeric)
    n_rotated = n_numeric if rotated and n_numeric <= tuning.MAX_ROTATED else 0
    objectives = tuple(
        fit_flexible(data, [fit.objectives[j] for fit in previous], priors, effort, n_rotated, rng)
        for j, data in enumerate(targets.objectives())
    )
    gates = {}
    for source, (rows, values) in targets.gates.items():
        starts = [fit.gates[source] for fit in previous if source in fit.gates]
        data = targets.data(rows, values)
        gates[source] = fit_flexible(data, starts, _gate_priors(values), effort, 0, rng)
    return Fit(targets.training, objectives, gates)


def _gate_priors(values: Floats) -> Sequence[Prior]:
    """Times and sizes span decades, so a gate is warped. A flag or a max(0, g) has no scale."""
    levels, counts = np.unique(values, return_counts=True)
    if len(levels) == 2:
        return tuning.AN_EDGE, tuning.BY_CHANCE
    flat = len(levels) == 1 or (levels[1] > 0 and counts[0] > 1)
    return [replace(tuning.SMOOTH, max_log_warp=0.0) if flat else tuning.SMOOTH]


def _is_stale(fit: Fit, targets: Targets) -> bool:
    """Only newer trials count. That a subset has swapped old ones is no news of the function."""
    trials = targets.training.trials
    n_fresh = int(np.count_nonzero(trials > fit.training.trials[-1]))
    return (
        n_fresh >= tuning.REFIT_SHARE * len(trials) or not targets.gates.keys() <= fit.gates.keys()
    )
