"""The default policy: bounded stages, cuts that can be withdrawn, and audits of older sets."""

from __future__ import annotations

import numpy as np

from optuna_contraction.core.arrays import Floats
from optuna_contraction.core.policies.adaptive import (
    audits,
    contracting,
    schedule,
    tuning,
    withdrawal,
)
from optuna_contraction.core.policies.adaptive.refitting import Site, site_at
from optuna_contraction.core.policies.options import Options
from optuna_contraction.core.proposals.candidates import around_leaders
from optuna_contraction.core.proposals.ledger import Decision, Kind, Proposal
from optuna_contraction.core.proposals.points import farthest, minimiser, most_improving
from optuna_contraction.core.proposals.request import Request
from optuna_contraction.core.proposals.survey import Survey
from optuna_contraction.core.proposals.untried import anywhere
from optuna_contraction.core.sets.cut import Cut
from optuna_contraction.core.sets.region import ROOT, Region


class AdaptivePolicy:
    def __init__(self, options: Options) -> None:
        self.options = options

    def n_startup(self, dim: int) -> int:
        return tuning.N_STARTUP

    in_force = staticmethod(withdrawal.unrefuted)

    def propose(self, request: Request, stored: tuple[Cut, ...]) -> Proposal:
        depth = self._depth_to_audit(request, stored)
        if depth is not None:
            site = site_at(request, stored[:depth], audit=True)
            return _proposal(request, site, stored, "audit", audits.audit(request, site.survey))
        site = withdrawal.standing(request, stored)
        if not self._is_last(site.chain):
            beside = audits.follow_up(request, site.survey)
            if beside is not None:  # Nothing is decided on a value that may be luck.
                return Proposal(beside, "audit")
        site = contracting.cut_if_due(request, site, self.options)
        return _proposal(request, site, site.chain, *self._next_point(request, site))

    def _is_last(self, chain: tuple[Cut, ...]) -> bool:
        """After the user's K cuts, sampling stays inside the last set."""
        return 0 < len(chain) == self.options.max_contractions

    def _depth_to_audit(self, request: Request, stored: tuple[Cut, ...]) -> int | None:
        if self._is_last(stored) or self.in_force(stored, request.seen) != stored:
            return None
        return schedule.audited_depth(request, stored)

    def _next_point(self, request: Request, site: Site) -> tuple[Kind, Floats]:
        survey = site.survey
        kind = schedule.next_kind(request, survey, self.options.n_explore)
        point = farthest(request, survey, survey.pool) if kind == "farthest" else None
        if point is None:
            kind, point = _model_point(request, survey, kind)
        last = Region(request.seen.domain, site.chain)
        if self._is_last(site.chain) and not last.contains(point[None])[0]:
            inside = farthest(request, survey, survey.pool[last.contains(survey.pool)])
            kind, point = (kind, point) if inside is None else ("farthest", inside)
        return kind, point


def _model_point(request: Request, survey: Survey, kind: Kind) -> tuple[Kind, Floats]:
    """These two kinds may step outside the set, which lets it follow a valley after a wrong cut."""
    # Inside a cut, moves from the best trials find as much as the walk does, and cost less.
    pool = np.empty((0, request.seen.domain.dim)) if survey.region.cuts else survey.pool
    if kind == "minimiser" and (point := minimiser(request, survey, pool)) is not None:
        return kind, point
    moves = around_leaders(request, survey, tuning.N_LOCAL, tuning.LEADER_ODDS)
    point = most_improving(request, survey, np.vstack([pool, moves]))
    return ("audit", anywhere(request)) if point is None else ("improvement", point)


def _proposal(
    request: Request, site: Site, chain: tuple[Cut, ...], kind: Kind, point: Floats
) -> Proposal:
    """With a decision, if the site's fit is new or the chain in force is now another."""
    numbers, level = tuple(cut.number for cut in chain), site.survey.region.level
    changed = numbers != request.ledger.chain
    if not site.refitted and not changed:
        return Proposal(point, kind, level)
    revision, fit = request.ledger.revision + changed, site.survey.models.fit
    if level != request.number:
        return Proposal(point, kind, level, Decision(revision, numbers, level, fit))
    parent = numbers[-2] if len(numbers) > 1 else ROOT
    return Proposal(
        point, kind, level, Decision(revision, numbers, parent, fit, chain[-1].boundary)
    )
