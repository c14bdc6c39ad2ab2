"""The default policy: bounded stages, cuts that can be withdrawn, and audits of older sets."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from optuna_contraction.core import proposals, tuning
from optuna_contraction.core.arrays import Floats, Ints, quantile, stream
from optuna_contraction.core.cutting import draw_boundary
from optuna_contraction.core.decisions import Boundary, Decision, Fit, Kind, Proposal, TrainingSet
from optuna_contraction.core.error_bound import error_bound, leave_one_out_errors
from optuna_contraction.core.fitting import Data, fit_flexible
from optuna_contraction.core.models import Models, Targets, training_set
from optuna_contraction.core.observations import Observations
from optuna_contraction.core.options import Options
from optuna_contraction.core.region import Cut, Region, unrefuted
from optuna_contraction.core.request import Request
from optuna_contraction.core.stage import Stage
from optuna_contraction.core.subsets import with_halo
from optuna_contraction.core.untried import anywhere, first_untried

_KINDS: dict[str, Kind] = {"i": "improvement", "m": "minimiser", "e": "farthest"}


class AdaptivePolicy:
    def __init__(self, options: Options) -> None:
        self.options = options

    in_force = staticmethod(unrefuted)

    def n_startup(self, dim: int) -> int:
        return min(tuning.STARTUP[0] + int(tuning.STARTUP[1] * dim), tuning.STARTUP[2])

    def propose(self, request: Request, stored: tuple[Cut, ...]) -> Proposal:
        seen, ledger, rng = request.seen, request.ledger, request.rng
        chain = unrefuted(stored, seen)
        changed = len(chain) != len(ledger.chain)
        audit = bool(chain) and not changed and (request.number * 0.6180339887) % 1 < _audit_share(request)
        depth = _audit_depth(request, chain) if audit else len(chain)
        inherited = ledger.fit(stored[-1].number) if changed and stored else None
        stage, refitted = _stage(request, chain[:depth], audit, changed, inherited)
        level, boundary = stage.region.level, None
        kind = _KINDS[tuning.CYCLE[request.number % len(tuning.CYCLE)]]
        if tuning.GREEDY and seen.best == len(seen) - 1 and ledger.kinds.get(int(seen.numbers[-1])) == "minimiser":
            kind = "minimiser"
        if not chain and len(seen) < tuning.ROOT_CYCLE + tuning.MAX_STAGE[0] + tuning.MAX_STAGE[1] * seen.domain.dim:
            model = stage.models.objective
            exact = leave_one_out_errors(model).std() < tuning.EXACT * model.targets.std()
            kind = "minimiser" if exact else "improvement"
        may_cut = refitted and not audit and self._may_cut(request, stage, len(chain))
        pool = stage.walk(tuning.POOL * (3 if audit and not depth else 1), rng) if may_cut or audit or kind == "farthest" or not chain or tuning.ALWAYS_POOL else np.empty((0, seen.domain.dim))
        if may_cut:
            boundary = self._boundary(stage, pool, len(chain))
        if boundary is not None:
            cut = Cut(request.number, stage.models, boundary)
            region = Region(seen.domain, (*chain[-1:], cut))
            smaller = Stage(seen, region, region.members(seen), stage.models)
            inside = pool[region.contains(pool)]
            if len(inside) < 20:
                inside = smaller.walk(tuning.POOL // 2, rng)
            if first_untried(request, inside) is not None:
                stage, pool, chain = smaller, inside, (*chain, cut)
            else:
                boundary = None

        point = None
        if audit:
            kind = "audit"
            if rng.random() >= tuning.AUDIT_FAR:
                point = proposals.most_improving(request, stage, pool, local=False)
            if point is None:
                share = np.exp(rng.uniform(*np.log(tuning.AUDIT_Q))) if depth == 0 else 0.5
                order = np.argsort(stage.models.objective.mean(seen.domain.embed(pool)))
                point = proposals.farthest(request, stage, pool[order[: 1 + int(share * len(pool))]])
        if kind == "farthest":
            point = proposals.farthest(request, stage, pool)
            if point is None and chain and boundary is None:
                chain, changed = chain[:-1], True
        if kind == "minimiser":
            point = proposals.minimiser(request, stage, pool)
        if point is None:
            kind, point = "improvement", proposals.most_improving(request, stage, pool)
        if point is None:
            kind, point = "audit", anywhere(request)
        decision = None
        if refitted or changed:
            revision = ledger.revision + (changed or boundary is not None)
            numbers = tuple(cut.number for cut in chain)
            decision = Decision(revision, numbers, level, stage.models.fit, boundary)
        return Proposal(point, kind, stage.region.level, decision)

    def _may_cut(self, request: Request, stage: Stage, k: int) -> bool:
        seen = stage.seen
        limit = self.options.max_contractions
        if k >= (200 if limit is None else limit) or not seen.eligible.any():
            return False
        if request.ledger.per_level[stage.region.level] < tuning.NEW[0] + tuning.NEW[1] * seen.domain.dim:
            return False
        return len(stage.members) >= tuning.MIN_STAGE[0] + tuning.MIN_STAGE[1] * seen.domain.dim

    def _boundary(self, stage: Stage, pool: Floats, k: int) -> Boundary | None:
        seen, model = stage.seen, stage.models.objective
        inside = stage.modelled
        eligible = inside[seen.eligible[stage.models.rows[inside]]]
        if len(eligible) < 3:
            return None
        means = model.fitted[eligible]
        share = self.options.percentile_at(k, tuning.PERCENTILE) / 100
        at_best = float(model.mean(model.centre[None])[0])
        threshold = max(quantile(means, share), at_best)
        if len(pool):
            typical = model.warp.gap(quantile(model.mean(seen.domain.embed(pool)), 0.5))
            threshold = max(threshold, float(model.warp(np.array(model.warp.best + typical / tuning.DEPTH))))
        if threshold - means.min() <= tuning.NOISE_GUARD * model.noise + 1e-9:
            return None
        errors = leave_one_out_errors(model)[inside]
        boundary = draw_boundary(
            stage.models,
            threshold=threshold,
            error=error_bound(errors, self.options.confidence_at(k, tuning.CONFIDENCE)),
            omega=self.options.omega or 1.0,
            values=model.targets[eligible],
            lowest_mean=float(means.min()),
        )
        full = len(stage.members) >= tuning.MAX_STAGE[0] + tuning.MAX_STAGE[1] * seen.domain.dim
        if not boundary.summary.passed and not full:
            return None
        features = np.vstack([seen.features[stage.models.rows[inside]], seen.domain.embed(pool)])
        kept = model.whiten(features[Cut(-1, stage.models, boundary).keeps(features)])
        return replace(boundary, reach=1.3 * float(np.linalg.norm(kept, axis=1).max(initial=1e-12)))


def _audit_share(request: Request) -> float:
    seen = request.seen
    window = tuning.WINDOW[0] + tuning.WINDOW[1] * seen.domain.dim
    if len(seen) <= window:
        return tuning.AUDIT[0]
    rows = [int(np.argmin(seen.ranks[:-window])), *np.argpartition(seen.ranks, 2)[:3]]
    size = np.abs(seen.features[rows] - seen.features[seen.best]).max()
    if size > tuning.SIZES[0] and seen.ranks[rows].max() - seen.ranks[seen.best] < 1e-7 * np.ptp(seen.ranks[seen.eligible]):
        size = np.partition(np.abs(seen.features - seen.features[seen.best]).max(axis=1), 2)[2]
    return tuning.AUDIT[sum(size < limit for limit in tuning.SIZES)]


def _audit_depth(request: Request, chain: tuple[Cut, ...]) -> int:
    doubtful = [k for k, cut in enumerate(chain[:tuning.AUDIT_LEVELS]) if not cut.boundary.summary.passed]
    if not doubtful or request.rng.random() < tuning.AUDIT_ROOT:
        return 0
    return int(request.rng.choice(doubtful))


def _stage(
    request: Request, chain: tuple[Cut, ...], audit: bool, changed: bool, inherited: Fit | None
) -> tuple[Stage, bool]:
    seen = request.seen
    region = Region(seen.domain, chain[-2:])
    members = region.members(seen)
    previous = request.ledger.fit(region.level)
    z = seen.features - seen.features[seen.best]
    if previous is not None:
        z = (inherited or previous).objective.whiten(z, seen.domain.feature_axes)
    training = training_set(seen, with_halo(seen, members, z, not chain, audit))
    if previous is not None and not changed:
        fresh = len(set(training.trials.tolist()) - set(previous.training.trials.tolist()))
        gates = Targets(seen, training).gates
        if fresh < tuning.REFIT * len(training.trials) and gates.keys() <= previous.gates.keys():
            return Stage(seen, region, members, Models(seen, replace(previous, training=training))), False
    fit = _fit(seen, training, [f for f in (inherited, previous) if f is not None], int(request.rng.integers(12)))
    return Stage(seen, region, members, Models(seen, fit)), True


def _fit(seen: Observations, training: TrainingSet, previous: list[Fit], turn: int) -> Fit:
    targets, domain = Targets(seen, training), seen.domain

    n_rotated = len(domain.numeric) if len(domain.numeric) <= tuning.ROTATE_MAX else 0
    starts = [fit.objective for fit in previous]
    objective = fit_flexible(targets.data(*targets.objective), starts, n_rotated, True, turn)
    gates = {}
    for source, (rows, values) in targets.gates.items():
        starts = [fit.gates[source] for fit in previous if source in fit.gates]
        gates[source] = fit_flexible(targets.data(rows, values), starts, 0, False, turn)
    return Fit(training, objective, gates)
