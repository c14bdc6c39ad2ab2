"""The error test of the paper's Algorithm 2, and the cut that follows from it."""

from __future__ import annotations

from optuna_contraction.core.arrays import Floats
from optuna_contraction.core.gp.cross_validation import error_bound, leave_one_out_errors
from optuna_contraction.core.gp.models import FAILURES, Models
from optuna_contraction.core.sets.cut import Boundary, CutSummary

_SLACK = 1e-6  # Keeps a sample on the boundary inside, however the sums are rounded.


def draw_boundary(
    models: Models,
    *,
    threshold: float,
    error: float,
    omega: float,
    values: Floats,
    lowest_mean: float,
) -> Boundary:
    """Tests ``error <= omega * (threshold - best)``, and works out what Theorem 2a promises.

    All arguments are on the model's warped scale. The error is converted to the objective's
    units at the best value, which is where it decides whether the optimum is kept.

    Args:
        values: The eligible values inside the set.
        lowest_mean: The least value of the model that is known, the paper's A*.
    """
    warp = models.objective.warp
    best = float(values.min())
    threshold += _SLACK * (threshold - best)
    margin = warp.gap(threshold) - warp.gap(best)
    bound = warp.gap(best + error) - warp.gap(best)
    passed = margin > 0 and bound <= omega * margin
    gap = factor = None
    if passed:
        lowest = min(lowest_mean, best)
        width = (1 + error / (threshold - best)) ** 2 * (threshold - lowest)
        gap = warp.gap(lowest - error + width) - warp.gap(lowest - error)
        spread = warp.gap(float(values.max())) - warp.gap(best)
        factor = gap / spread if gap < spread else None
    summary = CutSummary(len(values), warp.best + warp.gap(threshold), bound, passed, gap, factor)
    return Boundary(threshold, _gate_thresholds(models), None, summary)


def _gate_thresholds(models: Models) -> dict[int, float]:
    """Each gate's limit plus its error, so that an optimum on the boundary stays inside."""
    thresholds = {}
    for source, gate in models.gates.items():
        error = error_bound(leave_one_out_errors(gate), 0.5 if source == FAILURES else 2.0)
        at_best = float(gate.mean(gate.centre[None])[0])
        thresholds[source] = max(models.limits[source], at_best) + error + _SLACK
    return thresholds
