"""The default policy: bounded stages, cuts that can be withdrawn, and audits of older sets."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from optuna_contraction.core.arrays import Floats, quantile
from optuna_contraction.core.gp.cross_validation import error_bound, leave_one_out_errors
from optuna_contraction.core.policies.adaptive import audits, schedule, tuning
from optuna_contraction.core.policies.adaptive.refitting import survey_at, working_region
from optuna_contraction.core.policies.options import Options
from optuna_contraction.core.proposals.candidates import around_leaders
from optuna_contraction.core.proposals.ledger import Decision, Kind, Proposal
from optuna_contraction.core.proposals.points import farthest, minimiser, most_improving
from optuna_contraction.core.proposals.request import Request
from optuna_contraction.core.proposals.survey import Survey
from optuna_contraction.core.proposals.untried import anywhere, first_untried
from optuna_contraction.core.sets.cut import Boundary, Cut
from optuna_contraction.core.sets.cutting import draw_boundary
from optuna_contraction.core.sets.region import Region
from optuna_contraction.core.space.observations import Observations


class AdaptivePolicy:
    def __init__(self, options: Options) -> None:
        self.options = options

    def n_startup(self, dim: int) -> int:
        return tuning.N_STARTUP

    @staticmethod
    def in_force(chain: tuple[Cut, ...], seen: Observations) -> tuple[Cut, ...]:
        """Withdraws each cut that excludes the best trial, since that proves it wrong."""
        if not chain or not seen.eligible.any():
            return ()
        best = np.array([seen.best])
        return tuple(cut for cut in chain if cut.keeps_rows(seen, best)[0])

    def propose(self, request: Request, stored: tuple[Cut, ...]) -> Proposal:
        chain = self.in_force(stored, request.seen)
        reopened = len(chain) < len(stored)
        depth = None
        if not self._is_last(chain):
            if (beside := audits.probe(request)) is not None:
                return Proposal(beside, "audit")
            depth = None if reopened else schedule.audited_depth(request, chain)
        if depth is not None:
            survey, refitted = survey_at(request, chain[:depth], True, None)
            decision = _decision(request, survey, chain, None, refitted)
            return Proposal(audits.audit(request, survey), "audit", survey.region.level, decision)

        inherited = request.ledger.fit(stored[-1].number) if reopened else None
        fitted, refitted = survey_at(request, chain, False, inherited)
        survey, boundary = fitted, None
        if refitted and _is_below_noise(fitted):
            chain = chain[:-1]
        elif refitted and (smaller := self._contracted(request, fitted, chain)):
            survey, chain = smaller, (*chain, smaller.region.cuts[-1])
            boundary = chain[-1].boundary
        kind = schedule.next_kind(request, survey, self.options.n_explore)
        point = None
        if kind == "farthest":
            point = farthest(request, survey, survey.pool)
        if point is None and (kind == "farthest" or refitted) and _is_used_up(request, survey):
            chain = tuple(cut for cut in chain if cut.number != survey.region.level)
        if point is None:
            kind, point = _model_point(request, survey, kind)
        last = Region(request.seen.domain, chain)
        if self._is_last(chain) and not last.contains(point[None])[0]:
            inside = farthest(request, survey, survey.pool[last.contains(survey.pool)])
            kind, point = (kind, point) if inside is None else ("farthest", inside)
        decision = _decision(request, fitted, chain, boundary, refitted)
        return Proposal(point, kind, survey.region.level, decision)

    def _is_last(self, chain: tuple[Cut, ...]) -> bool:
        """After the user's K cuts, sampling stays inside the last set."""
        return 0 < len(chain) == self.options.max_contractions

    def _contracted(
        self, request: Request, survey: Survey, chain: tuple[Cut, ...]
    ) -> Survey | None:
        """The survey after one more cut, if it is time for one and it leaves a point to try."""
        seen, options = request.seen, self.options
        trusted = bool(chain) and chain[-1].boundary.summary.passed
        n_proposals = 1 if trusted else tuning.PROPOSALS_AFTER_DOUBT(seen.domain.dim)
        if options.min_rounds is not None:
            n_proposals = options.min_rounds * len(schedule.round_of(options.n_explore))
        if (
            len(chain) >= options.most_cuts
            or len(survey.members) < tuning.MIN_STAGE(seen.domain.dim)
            or request.ledger.per_level[survey.region.level] < n_proposals
        ):
            return None
        boundary = self._boundary(survey, len(chain))
        if boundary is None:
            return None
        region = working_region(request, (*chain, Cut(request.number, survey.models, boundary)))
        smaller = replace(survey, region=region, members=region.members(seen))
        return None if _is_used_up(request, smaller) else smaller

    def _boundary(self, survey: Survey, k: int) -> Boundary | None:
        seen, model, inside = survey.seen, survey.models.objective, survey.modelled
        eligible = inside[seen.eligible[survey.models.rows[inside]]]
        if len(eligible) < 3:
            return None
        means = model.fitted[eligible]
        threshold = max(
            quantile(means, self.options.percentile_at(k, tuning.PERCENTILE) / 100),
            float(model.mean(model.centre[None])[0]),
        )
        candidates = seen.domain.embed(survey.pool)
        if len(candidates):
            # Samples crowd near the best one. Without this floor one cut would skip every
            # level between, and leave a withdrawal nothing to fall back on.
            floor = model.warp.gap(quantile(model.mean(candidates), 0.5)) / tuning.DEEPEST_CUT
            threshold = max(threshold, float(model.warp(np.array(model.warp.best + floor))))
        visible = means.min() + tuning.NOISE_MARGIN * model.noise + 1e-9
        if threshold <= visible:
            threshold = visible
            if not len(candidates) or quantile(model.mean(candidates), 0.4) <= threshold:
                return None
        errors = leave_one_out_errors(model)
        boundary = draw_boundary(
            survey.models,
            threshold=threshold,
            error=error_bound(errors[inside], self.options.confidence_at(k, tuning.CONFIDENCE)),
            omega=self.options.omega or 1.0,
            values=model.targets[eligible],
            lowest_mean=float(means.min()),
        )
        full = len(survey.members) >= tuning.FULL_STAGE(seen.domain.dim)
        if not boundary.summary.passed and not full:
            return None
        known = np.vstack([seen.features[survey.models.rows[inside]], candidates])
        kept = model.whiten(known[Cut(-1, survey.models, boundary).keeps(known)])
        return replace(
            boundary, reach=tuning.REACH * float(np.linalg.norm(kept, axis=1).max(initial=1e-12))
        )


def _is_below_noise(survey: Survey) -> bool:
    """Whether the set excludes a trial that now looks as good as the best, given the noise."""
    model = survey.models.objective
    if not survey.region.cuts or len(survey.members) < tuning.FULL_STAGE(survey.seen.domain.dim):
        return False
    outside = survey.seen.eligible[survey.models.rows]
    outside[survey.modelled] = False
    return bool((model.fitted[outside] < survey.target + model.noise / 2).any())


def _is_used_up(request: Request, survey: Survey) -> bool:
    """Whether the set is down to grid cells that have all been tried."""
    seen = request.seen
    continuous = (seen.domain.cells == 0) & ~np.isnan(seen.points[seen.best])
    if not survey.region.cuts or continuous.any():
        return False
    return first_untried(request, survey.pool) is None


def _model_point(request: Request, survey: Survey, kind: Kind) -> tuple[Kind, Floats]:
    """These two kinds may step outside the set, which lets it follow a valley after a wrong cut."""
    if (point := audits.follow_up(request, survey)) is not None:
        return "audit", point
    # Inside a cut, moves from the best trials find as much as the walk does, and cost less.
    pool = np.empty((0, request.seen.domain.dim)) if survey.region.cuts else survey.pool
    if kind == "minimiser" and (point := minimiser(request, survey, pool)) is not None:
        return kind, point
    candidates = np.vstack(
        [pool, around_leaders(request, survey, tuning.N_LOCAL, tuning.LEADER_ODDS)]
    )
    point = most_improving(request, survey, candidates)
    return ("audit", anywhere(request)) if point is None else ("improvement", point)


def _decision(
    request: Request,
    survey: Survey,
    chain: tuple[Cut, ...],
    boundary: Boundary | None,
    refitted: bool,
) -> Decision | None:
    numbers = tuple(cut.number for cut in chain)
    changed = numbers != request.ledger.chain
    if not refitted and not changed:
        return None
    revision = request.ledger.revision + changed
    return Decision(revision, numbers, survey.region.level, survey.models.fit, boundary)
