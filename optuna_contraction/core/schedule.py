"""Shares the default policy's trials between going deeper and auditing what was cut away."""

from __future__ import annotations

import numpy as np

from optuna_contraction.core import tuning
from optuna_contraction.core.decisions import Kind
from optuna_contraction.core.error_bound import leave_one_out_errors
from optuna_contraction.core.observations import Observations
from optuna_contraction.core.region import Cut
from optuna_contraction.core.request import Request
from optuna_contraction.core.stage import Stage
from optuna_contraction.core.subsets import GOLDEN

_KINDS: dict[str, Kind] = {"i": "improvement", "m": "minimiser", "e": "farthest"}


def round_of(n_explore: int | None) -> tuple[Kind, ...]:
    return tuple(_KINDS[k] for k in tuning.CYCLE + "e" * (n_explore or 1))


def next_kind(request: Request, stage: Stage, n_explore: int | None) -> Kind:
    """The kind of the next proposal in the newest set."""
    seen, model = request.seen, stage.models.objective
    recent = [request.ledger.kinds.get(number) for number in seen.numbers[-tuning.STREAK :].tolist()]
    creeping = set(recent) == {"minimiser"}
    if not stage.region.cuts and len(seen) < tuning.MAX_STAGE[0] + tuning.MAX_STAGE[1] * seen.domain.dim:
        # While samples are few only expected improvement pays, unless the model is exact.
        exact = leave_one_out_errors(model).std() < tuning.EXACT * model.targets.std()
        return "minimiser" if exact and not creeping else "improvement"
    if recent[-1] == "minimiser" and seen.best == len(seen) - 1 and not creeping:
        return "minimiser"
    kinds = round_of(n_explore)
    return kinds[request.turn % len(kinds)]


def audited_depth(request: Request, chain: tuple[Cut, ...]) -> int | None:
    """If this trial is an audit, how many cuts bound the set that it searches.

    That is the whole space, or the set before a cut that did not pass the error test.
    """
    share = _audit_share(request.seen)
    if (not chain and share == tuning.AUDIT[0]) or (request.turn * GOLDEN) % 1 >= share:
        return None
    early = enumerate(chain[: tuning.AUDIT_LEVELS])
    doubtful = [depth for depth, cut in early if not cut.boundary.summary.passed]
    if not doubtful or request.rng.random() < tuning.AUDIT_ROOT:
        return 0
    return int(request.rng.choice(doubtful))


def _audit_share(seen: Observations) -> float:
    """Grows as the best trials close in on one point, since less is then left to gain there."""
    window = tuning.WINDOW[0] + tuning.WINDOW[1] * seen.domain.dim
    if np.count_nonzero(seen.eligible[:-window]) < 3:
        return tuning.AUDIT[0]
    rows = [int(np.argmin(seen.ranks[:-window])), *np.argpartition(seen.ranks, 2)[:3]]
    best = seen.features[seen.best]
    size = np.abs(seen.features[rows] - best).max()
    tied = seen.ranks[rows].max() - seen.ranks[seen.best] < 1e-7 * np.ptp(seen.ranks[seen.eligible])
    if size > tuning.SIZES[0] and tied:  # Equal optima far apart, or a plateau.
        size = np.partition(np.abs(seen.features - best).max(axis=1), 2)[2]
    stalled = len(seen) - seen.best > tuning.STALL * window
    return tuning.AUDIT[max(stalled, sum(size < limit for limit in tuning.SIZES))]
