"""Proposals that question the search so far: another basin, or a best value that is luck."""

from __future__ import annotations

import numpy as np

from optuna_contraction.core import proposals, tuning
from optuna_contraction.core.arrays import Floats
from optuna_contraction.core.observations import PROBED
from optuna_contraction.core.request import Request
from optuna_contraction.core.stage import Stage
from optuna_contraction.core.untried import anywhere, first_untried


def audit(request: Request, stage: Stage) -> Floats:
    """Looks for a clearly better basin: by expected improvement, or by filling the low ground."""
    rng, point = request.rng, None
    pool = stage.pool if stage.region.cuts else stage.walk(5 * tuning.N_POOL)
    if stage.models.gates:
        likely = stage.models.log_feasibility(request.seen.domain.embed(pool)) > np.log(0.5)
        pool = pool[likely] if likely.any() else pool
    if rng.random() >= tuning.FILLING_ODDS:
        point = proposals.most_improving(request, stage, pool, tuning.AUDIT_MARGIN)
    if point is None:
        share = 0.5 if stage.region.cuts else np.exp(rng.uniform(*np.log(tuning.LOW_GROUND)))
        order = np.argsort(stage.models.objective.mean(request.seen.domain.embed(pool)))
        point = proposals.farthest(request, stage, pool[order[: 1 + int(share * len(pool))]])
    return anywhere(request) if point is None else point


def probe(request: Request) -> Floats | None:
    """A point right beside a best trial that looks like a spike, to tell luck from a well."""
    seen = request.seen
    spike = seen.unprobed_spike
    if spike is None:
        return None
    move = request.rng.standard_normal(seen.domain.dim) * (seen.domain.cells < PROBED / 2)
    move[np.isnan(seen.points[spike])] = 0.0
    to_pending = np.linalg.norm(request.pending_features - seen.features[spike], axis=1)
    if not move.any() or (to_pending <= PROBED).any():
        return None
    move *= PROBED / 2 / np.linalg.norm(move)
    start = seen.filled(np.array([spike]), request.rng)
    return first_untried(request, seen.domain.snap(np.vstack([start + move, start - move])))
