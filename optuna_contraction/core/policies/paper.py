"""The policy of the paper's Algorithm 2, one trial at a time.

A round is m farthest points and then the model's minimiser. The first trial of the next round
makes the error test with the minimiser's model, and cuts if it passes. docs/method.md lists the
gaps that the paper leaves and how they are filled here.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from optuna_contraction.core.arrays import Floats, Ints
from optuna_contraction.core.gp.cross_validation import error_bound, fold_errors
from optuna_contraction.core.gp.fitting import fit_isotropic
from optuna_contraction.core.gp.models import Fit, Models, Targets, training_set
from optuna_contraction.core.gp.subsets import nearest, scattered
from optuna_contraction.core.policies.options import Options
from optuna_contraction.core.proposals.ledger import Decision, Kind, Proposal
from optuna_contraction.core.proposals.points import minimiser
from optuna_contraction.core.proposals.request import Request
from optuna_contraction.core.proposals.survey import Survey, Tactics
from optuna_contraction.core.proposals.untried import anywhere, first_untried, startup_point
from optuna_contraction.core.sets.cut import Boundary, Cut
from optuna_contraction.core.sets.cutting import draw_boundary, threshold_front
from optuna_contraction.core.sets.region import Region
from optuna_contraction.core.sets.walk import clearance, largest_gap, reflected_walk
from optuna_contraction.core.space.dominance import front_at, front_of
from optuna_contraction.core.space.observations import Observations

# The settings of the paper's first figure, on Branin.
_N_EXPLORE = 2
_PERCENTILE = 50.0
_CONFIDENCE = 3.5

_N_FOLDS = 10
_N_STEPS = 10  # T
_POOL_SIZE = 300  # n_c * N
_MAX_SAMPLES = 300  # Bounds the cubic cost of a stage that never passes the test.
_LEAST_EFFECT = 0.2  # Of the share of the set that a cut is meant to remove.
_TACTICS = Tactics(
    _POOL_SIZE,
    trust_radius=1.5,
    refinement_steps=15,
    near=1e-3,
    redundant=0.08,
    n_recent=100,
    shadow=0.5,
    berth=0.0,
)


class PaperPolicy:
    def __init__(self, options: Options) -> None:
        self.options = options

    @staticmethod
    def in_force(chain: tuple[Cut, ...], seen: Observations) -> tuple[Cut, ...]:
        """The paper never takes a cut back."""
        return chain

    def n_startup(self, dim: int) -> int:
        return max(2 * dim + 2, 5)

    def startup(self, request: Request) -> Floats:
        return startup_point(request, 1.0)

    def propose(self, request: Request, chain: tuple[Cut, ...]) -> Proposal:
        seen, ledger = request.seen, request.ledger
        region = Region(seen.domain, chain)
        level = region.level
        n_explore = self.options.n_explore or _N_EXPLORE
        rounds, position = divmod(ledger.per_level[level], n_explore + 1)
        members = region.members(seen)
        pool = _candidates(request, region, members)
        fit, boundary, point = ledger.fit(level), None, None
        kind: Kind = "farthest"
        recorded = position == n_explore

        if position == 0 and fit is not None and self._may_cut(seen, rounds, len(chain)):
            survey = Survey(
                seen, region, members, Models(seen, fit), bool(region.cuts), _TACTICS, request.rng
            )
            boundary = self._boundary(request, survey, pool, len(chain))
            if boundary is not None:
                region = Region(seen.domain, (*chain, Cut(request.number, survey.models, boundary)))
                members, recorded = region.members(seen), True
                pool = _candidates(request, region, members)
        if position == n_explore:
            fit = _fit(request, members, fit)
            survey = Survey(
                seen, region, members, Models(seen, fit), bool(region.cuts), _TACTICS, request.rng
            )
            point = minimiser(request, survey, pool, confined=True)
            kind = "farthest" if point is None else "minimiser"
        if point is None:
            point = _farthest(request, members, pool)
        if point is None:
            # The set has no untried point left, so it reopens.
            point, boundary = anywhere(request), None
            region, recorded = Region(seen.domain, chain[:-1]), True
        decision = None
        if recorded and fit is not None:
            numbers = tuple(cut.number for cut in region.cuts)
            revision = ledger.revision + (numbers != ledger.chain)
            decision = Decision(revision, numbers, level, fit, boundary)
        return Proposal(point, kind, region.level, decision)

    def _may_cut(self, seen: Observations, rounds: int, k: int) -> bool:
        due = rounds >= (self.options.min_rounds or 1)
        return due and k < self.options.most_cuts and not seen.provisional

    def _boundary(self, request: Request, survey: Survey, pool: Floats, k: int) -> Boundary | None:
        """Line 13 of the algorithm: the cut, if |mean| + t * sd <= omega * (u - best)."""
        seen, model, kinds = request.seen, survey.models.objectives, request.ledger.kinds

        def uniform(rows: Ints) -> Ints:
            """Positions of the rows that the theory takes for quasi-uniform."""
            return np.flatnonzero(
                [kinds.get(n) != "minimiser" for n in seen.numbers[rows].tolist()]
            )

        rows = survey.members[seen.eligible[survey.members]]
        spread, tested = uniform(rows), uniform(survey.models.rows)
        if min(len(spread), len(tested)) < self.n_startup(seen.domain.dim):
            return None
        values = model.warp(seen.trusted_values[rows])
        folds = request.rng.permutation(len(model.targets)) % _N_FOLDS
        confidence = self.options.confidence_at(k, _CONFIDENCE)
        share = self.options.percentile_at(k, _PERCENTILE) / 100
        errors = [error_bound(fold_errors(part, folds)[tested], confidence) for part in model.parts]
        best, candidates = rows[front_of(values)], seen.domain.embed(pool)
        most = 1 - _LEAST_EFFECT * (1 - share)
        thresholds: Floats | None = front_at(values[spread], share)
        if len(model) > 1:  # Minimisers do not pile up, but spread along the front.
            front = front_at(values, share)
            thresholds = threshold_front(
                model, front, errors, seen.features[best], candidates, most
            )
        if thresholds is None:
            return None
        test = partial(
            draw_boundary,
            survey.models,
            errors=errors,
            omega=self.options.omega or 1.0,
            values=values,
            lowest_means=model.mean(seen.features[rows]).min(axis=0),
        )
        boundary = test(thresholds=thresholds)
        if boundary.summary.passed and len(pool):
            # Farthest points favour the set's rim. Their percentile can lie so high that a cut
            # would take only pockets around them, which the next round would sample again.
            means = model.mean(candidates)
            if (model.lag(means, boundary.thresholds) <= 0).mean() > most:
                boundary = test(thresholds=front_at(means, share))
        if not boundary.summary.passed:
            return None
        kept = Cut(request.number, survey.models, boundary).keeps(seen.features[best])
        return boundary if kept.all() else None


def _fit(request: Request, members: Ints, previous: Fit | None) -> Fit:
    seen = request.seen
    rows = members if request.seen.eligible[members].any() else np.arange(len(seen))
    if len(rows) > _MAX_SAMPLES:
        good = nearest(rows, seen.ranks, _MAX_SAMPLES // 6)
        rows = np.union1d(good, scattered(seen, rows, _MAX_SAMPLES - len(good)))
    training = replace(training_set(seen, np.union1d(rows, [seen.best])), shared=None)
    targets = Targets(seen, training)
    gates = previous.gates if previous else {}
    return Fit(
        training,
        tuple(
            fit_isotropic(data, previous.objectives[j] if previous else None)
            for j, data in enumerate(targets.objectives())
        ),
        {s: fit_isotropic(targets.data(*t), gates.get(s)) for s, t in targets.gates.items()},
    )


def _candidates(request: Request, region: Region, members: Ints) -> Floats:
    """The paper's Algorithm 1: walks of T steps, of total spread d_chi, from the members."""
    seen, rng, domain = request.seen, request.rng, region.domain
    if not len(members):
        return np.empty((0, domain.dim))
    rows = scattered(seen, members, _POOL_SIZE)
    if len(rows) < 2:
        rows = np.append(rows, np.argsort(clearance(seen.features, seen.features[rows]))[1:2])
    spread = largest_gap(seen.features[rows]) if len(rows) > 1 else 1.0
    step = np.diag(np.maximum(spread, domain.cells)) / np.sqrt(_N_STEPS)
    starts = seen.filled(np.resize(rows[: len(members)], _POOL_SIZE), rng)
    # The newest cuts nearly always imply the older ones, which are checked once at the end.
    newest = Region(domain, region.cuts[-3:])
    points = domain.snap(reflected_walk(starts, newest.contains, step, rng, _N_STEPS, 3))
    return points[region.contains(points)]


def _farthest(request: Request, members: Ints, pool: Floats) -> Floats | None:
    if not len(pool):
        return None
    taken = np.vstack([request.seen.features[members], request.pending_features])
    distances = clearance(request.seen.domain.embed(pool), taken)
    return first_untried(request, pool[np.argsort(-distances, kind="stable")])
