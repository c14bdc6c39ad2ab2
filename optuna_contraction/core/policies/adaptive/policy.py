"""The default policy: bounded stages, cuts that can be withdrawn, and audits of older sets."""

from functools import cache

import numpy as np

from optuna_contraction.core.arrays import Floats
from optuna_contraction.core.policies.adaptive import (
    audits,
    branching,
    contracting,
    rough,
    schedule,
    tuning,
    withdrawal,
)
from optuna_contraction.core.policies.adaptive.choices import neglected_choice
from optuna_contraction.core.policies.adaptive.dead_ground import blind_point, is_mostly_dead
from optuna_contraction.core.policies.adaptive.lines import line_point
from optuna_contraction.core.policies.adaptive.moves import model_point
from optuna_contraction.core.policies.adaptive.opening import lacks_middle
from optuna_contraction.core.policies.adaptive.plateaus import Plateaus
from optuna_contraction.core.policies.adaptive.refitting import Site, site_at
from optuna_contraction.core.policies.adaptive.retreat import retreat
from optuna_contraction.core.policies.adaptive.rivals import rival_site
from optuna_contraction.core.policies.options import Options
from optuna_contraction.core.proposals.ledger import Decision, Kind, Proposal
from optuna_contraction.core.proposals.points import farthest
from optuna_contraction.core.proposals.request import Request
from optuna_contraction.core.proposals.survey import Survey
from optuna_contraction.core.proposals.untried import first_untried, startup_point
from optuna_contraction.core.sets.cut import Cut
from optuna_contraction.core.sets.region import ROOT, Region


class AdaptivePolicy:
    def __init__(self, options: Options) -> None:
        self.options = options

    def n_startup(self, dim: int) -> int:
        return tuning.N_STARTUP

    def startup(self, request: Request) -> Floats:
        is_users = len(request.seen) < (self.options.n_startup_trials or 0)
        point = None if is_users else retreat(request)
        return startup_point(request, self._startup_spread(request)) if point is None else point

    def _startup_spread(self, request: Request) -> float:
        """A start-up whose length the user has set covers the whole space.

        Optuna's first trial comes before any space is known, and the sampler puts it at the middle.
        In Ax, or after an enqueued trial, that is left to the first proposal.
        """
        if self.options.n_startup_trials is not None or request.number >= tuning.N_CENTRAL:
            return 1.0
        first = not request.ledger.kinds and not request.n_racing
        return tuning.FIRST_SPREAD if first and lacks_middle(request) else tuning.STARTUP_SPREAD

    in_force = staticmethod(withdrawal.unrefuted)

    def propose(self, request: Request, stored: tuple[Cut, ...]) -> Proposal:
        if stored and _has_new_pins(request):  # The cuts say nothing of what goes best with them.
            site = site_at(request, (), audit=True)
            return _proposal(request, site, stored, *model_point(request, site.survey, "minimiser"))
        for branch in () if self._is_last(stored) else branching.branches_in_turn(request):
            kind, point = self._alone(branching.narrowed(request, branch))
            untried = first_untried(request, branch.lifted(point, request.rng)[None])
            if untried is not None:
                return Proposal(untried, kind)
        depth = self._depth_to_audit(request, stored)
        if depth is not None:
            return _audit(request, stored, depth)
        site = withdrawal.standing(request, stored)
        if not self._is_last(site.chain):
            beside = audits.follow_up(request, site.survey)
            if beside is not None:  # Nothing is decided on a value that may be luck.
                return Proposal(beside, "audit")
        site = contracting.cut_if_due(request, site, self.options)
        kind, point = self._next_point(request, site)
        if not self._is_last(site.chain) and audits.is_twin(request, point):
            return _audit(request, self.in_force(stored, request.seen), 0)
        return _proposal(request, site, site.chain, kind, point)

    def _alone(self, own: Request) -> tuple[Kind, Floats]:
        """The next point of a branch's own search, which makes no cut."""
        if not own.seen.domain.dim:
            return "startup", np.empty(0)
        point = branching.opening_point(own)
        if point is not None:
            return "startup", point
        site = site_at(own, ())
        point = audits.follow_up(own, site.survey)
        return self._next_point(own, site) if point is None else ("audit", point)

    def _is_last(self, chain: tuple[Cut, ...]) -> bool:
        """After the user's K cuts, sampling stays inside the last set."""
        return 0 < len(chain) == self.options.max_contractions

    def _depth_to_audit(self, request: Request, stored: tuple[Cut, ...]) -> int | None:
        seen = request.seen
        if self._is_last(stored) or self.in_force(stored, seen) != stored:
            return None
        return schedule.audited_depth(request, stored)

    def _next_point(self, request: Request, site: Site) -> tuple[Kind, Floats]:
        survey = site.survey
        for question in () if self._is_last(site.chain) else (neglected_choice, blind_point):
            point = question(request, survey)
            if point is not None:
                return "audit", point
        kind = schedule.next_kind(request, survey, self.options.n_explore)
        point = farthest(request, survey, survey.pool) if kind == "farthest" else None
        if point is None:
            kind, point = _led_point(request, survey, kind)
        last = Region(request.seen.domain, site.chain)
        if self._is_last(site.chain) and not last.contains(point[None])[0]:
            inside = farthest(request, survey, survey.pool[last.contains(survey.pool)])
            kind, point = (kind, point) if inside is None else ("farthest", inside)
        return kind, point


def _led_point(request: Request, survey: Survey, kind: Kind) -> tuple[Kind, Floats]:
    """The fitted model's point, or a leap: in its turn, or for a short step that is wasted."""
    is_rough, plateaus = rough.is_rough(survey), Plateaus(request)
    strides = is_mostly_dead(survey) and schedule.is_due(request, tuning.STRIDE_SHARE)

    def is_wasted(point: Floats) -> bool:
        novelty = np.exp(plateaus.log_novelty(point[None])[0])
        if novelty < tuning.LEAST_NOVEL:
            return True
        beside = tuning.STRIDE if strides else tuning.BESIDE
        wary = strides or is_rough or novelty < tuning.NOVEL
        return wary and rough.polishes(request, survey, point, beside)

    share = tuning.SHELF_SHARE if request.seen.shelved.any() else is_rough * tuning.LEAP_SHARE
    leaps = schedule.is_due(request, share)
    led = None if leaps else model_point(request, survey, kind)
    if led is None or is_wasted(led[1]):
        point = rough.leap(request, survey, plateaus)
        if point is not None:
            return "improvement", point
    return led or model_point(request, survey, kind)


def _has_new_pins(request: Request) -> bool:
    """Whether the user has fixed a parameter at another value than any best trial's."""
    seen = request.seen
    pins = seen.domain.pinned
    return any((np.abs(seen.points[seen.front, j] - pin) > 1e-9).all() for j, pin in pins)


def _audit(request: Request, stored: tuple[Cut, ...], depth: int) -> Proposal:
    """A step along a line or of a rival's search, or one point in the set inside ``depth`` cuts."""
    settled = schedule.progress(request.seen)
    point = line_point(request) if settled else None
    if point is not None:
        return Proposal(point, "audit")
    site_inside = cache(lambda depth: site_at(request, stored[:depth], audit=True))
    rival = rival_site(request, lambda: site_inside(0)) if settled else None
    if rival is not None:
        site, level = rival
        kind: Kind = "minimiser" if request.ledger.per_level[level] % 2 else "improvement"
        point = model_point(request, site.survey, kind)[1]
        if not audits.is_twin(request, point):
            return _proposal(request, site, stored, "audit", point, level)
    site = site_inside(depth)
    return _proposal(request, site, stored, "audit", audits.audit(request, site.survey))


def _proposal(
    request: Request,
    site: Site,
    chain: tuple[Cut, ...],
    kind: Kind,
    point: Floats,
    level: int | None = None,
) -> Proposal:
    """With a decision, if the site's fit is new or the chain in force is now another."""
    numbers = tuple(cut.number for cut in chain)
    level = site.survey.region.level if level is None else level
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
