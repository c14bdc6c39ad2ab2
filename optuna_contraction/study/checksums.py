"""Whether a stored decision was made on the data that the study holds now.

Trials can be copied into another study with changed values, or with the other direction.
"""

import math

import numpy as np

from optuna_contraction.core.arrays import GOLDEN, Floats, Ints
from optuna_contraction.core.gp.models import Targets, TrainingSet
from optuna_contraction.core.gp.warp import Warp
from optuna_contraction.core.space.observations import Observations
from optuna_contraction.study.record import Record

_ROUNDING = 1e-9  # Ax stores values to ten decimals, so a hash would not do.


def checksums(seen: Observations, training: TrainingSet) -> tuple[float, ...]:
    """Weighted means of the training trials' first values, their constraints, and other values."""
    trials = np.setdiff1d(training.trials, [*training.failed, *training.estimates])
    rows = seen.rows(trials)
    first, *others = (_mean(trials, column[:, None]) for column in seen.values[rows].T)
    return first, _mean(trials, seen.constraints[rows]), *others


def _mean(trials: Ints, columns: Floats) -> float:
    """Each trial has a weight of its own, so that swapped values show."""
    terms = np.where(np.isfinite(columns), columns, 0.0) * ((trials[:, None] + 1) * GOLDEN % 1)
    return math.fsum(terms.ravel() / max(terms.size, 1))


def fits(seen: Observations, entry: Record) -> bool:
    """For a record whose trials are all there. An old one is checked by its cut's threshold."""
    decision = entry.proposal.decision
    if decision is None:
        return True
    if entry.checksums:
        pairs = zip(entry.checksums, checksums(seen, decision.fit.training), strict=False)
        return all(math.isclose(a, b, rel_tol=1e-12, abs_tol=_ROUNDING) for a, b in pairs)
    if decision.boundary is None:
        return True
    fit, boundary = decision.fit, decision.boundary
    warp = Warp.of(Targets(seen, fit.training).values[:, 0], fit.objectives[0].warp)
    stored, gap = boundary.summary.threshold[0], warp.gap(float(boundary.thresholds[:, 0].max()))
    slack = _ROUNDING * (1 + abs(gap) / warp.spread)
    return math.isclose(stored, warp.best + gap, rel_tol=1e-9, abs_tol=slack)
