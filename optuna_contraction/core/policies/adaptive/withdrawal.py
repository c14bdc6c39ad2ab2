"""Takes back the cuts that have turned out wrong, or of no more use."""

import numpy as np

from optuna_contraction.core.policies.adaptive import tuning
from optuna_contraction.core.policies.adaptive.refitting import Site, site_at
from optuna_contraction.core.proposals.request import Request
from optuna_contraction.core.proposals.survey import Survey
from optuna_contraction.core.proposals.untried import first_untried
from optuna_contraction.core.sets.cut import Cut
from optuna_contraction.core.space.observations import Observations


def standing(request: Request, stored: tuple[Cut, ...]) -> Site:
    """The site inside those of the ``stored`` cuts that still stand."""
    chain = unrefuted(stored, request.seen)
    inherited = request.ledger.fit(stored[-1].number) if chain != stored else None
    site = site_at(request, chain, inherited=inherited)
    while site.chain and (is_used_up(request, site.survey) or _splits_noise(site)):
        site = site_at(request, site.chain[:-1], inherited=site.survey.models.fit)
    return site


def unrefuted(chain: tuple[Cut, ...], seen: Observations) -> tuple[Cut, ...]:
    """The cuts that keep the best trials. Any other is proved wrong."""
    if not chain or not seen.eligible.any():
        return ()
    return tuple(cut for cut in chain if cut.keeps_rows(seen, seen.front).all())


def is_used_up(request: Request, survey: Survey) -> bool:
    """Whether the set is down to grid cells that have all been tried."""
    seen = request.seen
    continuous = (seen.domain.cells == 0) & ~np.isnan(seen.points[seen.best])
    if not survey.region.cuts or continuous.any():
        return False
    return first_untried(request, survey.pool) is None


def _splits_noise(site: Site) -> bool:
    """Whether a new fit finds a trial outside the set as good as the best, given the noise."""
    survey, model = site.survey, site.survey.models.objectives
    if not site.refitted or len(survey.members) < tuning.FULL_STAGE(survey.seen.domain.dim):
        return False
    outside = survey.seen.eligible[survey.models.rows]
    outside[survey.modelled] = False
    front = model.fitted[~outside & survey.seen.eligible[survey.models.rows]]
    front = np.vstack([front, survey.frontier.points]) + tuning.NOISE_TIE * model.noise
    return bool((model.lag(model.fitted[outside], front) < 0).any())
