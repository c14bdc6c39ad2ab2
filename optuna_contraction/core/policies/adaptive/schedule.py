"""Shares the default policy's trials between going deeper and auditing what was cut away."""

import math

import numpy as np

from optuna_contraction.core.arrays import GOLDEN
from optuna_contraction.core.policies.adaptive import tuning
from optuna_contraction.core.proposals.ledger import Kind
from optuna_contraction.core.proposals.request import Request
from optuna_contraction.core.proposals.survey import Survey
from optuna_contraction.core.sets.cut import Cut
from optuna_contraction.core.space.observations import Observations


def round_of(n_explore: int | None) -> tuple[Kind, ...]:
    farthest: tuple[Kind, ...] = ("farthest",)
    return tuning.ROUND + farthest * (n_explore or 1)


def is_opening(request: Request, survey: Survey) -> bool:
    """Whether the whole space is still searched, with too few trials to force a cut."""
    return not survey.local and len(request.seen) < tuning.FULL_STAGE(request.seen.domain.dim)


def next_kind(request: Request, survey: Survey, n_explore: int | None) -> Kind:
    """The kind of the next proposal in the newest set."""
    seen, model, dim = request.seen, survey.models.objectives, request.seen.domain.dim
    recent = [request.ledger.kinds.get(n) for n in seen.numbers[-tuning.STREAK :].tolist()]
    creeping = set(recent) == {"minimiser"}
    if is_opening(request, survey):
        # While samples are few only expected improvement pays, unless the model is exact.
        exact = (model.errors.std(0) < tuning.EXACT * model.targets.std(0))[model.varying].all()
        return "minimiser" if exact and len(seen) > dim + 2 and not creeping else "improvement"
    kinds, counts = round_of(n_explore), request.ledger.per_kind
    turn = counts["improvement"] + counts["minimiser"] + counts["farthest"] + request.n_racing
    kind = kinds[turn % len(kinds)]
    gaining = recent[-1] == "minimiser" and len(seen) - 1 in seen.front and not creeping
    return "minimiser" if gaining and kind != "farthest" else kind


def _turn(request: Request) -> int:
    """Counts our own proposals. Trial numbers count other samplers too."""
    return len(request.ledger.kinds) + request.n_racing


def is_due(request: Request, share: float) -> bool:
    """Spreads a ``share`` of the turns evenly, and by another irrational step than the audits."""
    return (_turn(request) * math.sqrt(2)) % 1 < share


def audited_depth(request: Request, chain: tuple[Cut, ...]) -> int | None:
    """If this trial is an audit, how many cuts bound the set that it searches.

    That is the whole space, or the set before a cut that did not pass the error test.
    """
    state = progress(request.seen)
    share = tuning.AUDIT_SHARES[state] if chain or state else 0.0
    if (_turn(request) * GOLDEN) % 1 >= share:
        return None
    early = enumerate(chain[: tuning.AUDITED_CUTS])
    doubtful = [depth for depth, cut in early if not cut.boundary.summary.passed]
    if not doubtful or request.rng.random() < tuning.WHOLE_SPACE_ODDS:
        return 0
    return int(request.rng.choice(doubtful))


def progress(seen: Observations) -> int:
    """0 while the search is on the move, 1 once it is located or stalled, 2 once converged."""
    window = int(tuning.WINDOW(seen.domain.dim))
    if np.count_nonzero(seen.eligible[:-window]) < 3:
        return 0
    stalled = len(seen) - seen.front.max() > tuning.STALL * window
    if len(seen.front) > 1:  # A front can always be filled in further.
        return int(stalled)
    rows = [int(np.argmin(seen.ranks[:-window])), *np.argpartition(seen.ranks, 2)[:3]]
    best = seen.features[seen.best]
    size = np.abs(seen.features[rows] - best).max()
    gain = seen.ranks[rows].max() - seen.ranks[seen.best]
    tied = gain <= tuning.TIE * np.ptp(seen.ranks[seen.eligible])
    if size > tuning.LOCATED and tied:
        # Equal optima far apart, or a plateau: judge by the best trial's own neighbours.
        size = np.partition(np.abs(seen.features - best).max(axis=1), 2)[2]
    if size < tuning.CONVERGED and tied:
        return 2
    return int(size < tuning.LOCATED or stalled)
