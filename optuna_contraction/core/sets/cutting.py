"""The error test of the paper's Algorithm 2, and the cut that follows from it."""

from collections.abc import Sequence

import numpy as np

from optuna_contraction.core.arrays import Floats
from optuna_contraction.core.gp.bundle import Bundle
from optuna_contraction.core.gp.cross_validation import error_bound, leave_one_out_errors
from optuna_contraction.core.gp.models import FAILURES, Models
from optuna_contraction.core.sets.cut import Boundary, CutSummary

_SLACK = 1e-6  # Keeps a sample on the boundary inside, however the sums are rounded.
_MOST_THRESHOLDS, _DIGITS = 60, 9  # They have to fit in a record.


def draw_boundary(
    models: Models,
    *,
    thresholds: Floats,
    errors: Sequence[float],
    omega: float,
    values: Floats,
    lowest_means: Floats,
) -> Boundary:
    """Tests ``error <= omega * (threshold - best)``, and works out what Theorem 2a promises.

    All arguments are on the models' warped scales. An error is converted to its objective's
    units at the best value, which is where it decides whether the optimum is kept.

    Args:
        values: The eligible values inside the set.
        lowest_means: The least value of each model that is known, the paper's A*.
    """
    bundle, bests = models.objectives, values.min(axis=0).tolist()
    thresholds = thresholds + _SLACK * (thresholds - bests)
    warps, worst = [part.warp for part in bundle.parts], thresholds.max(axis=0).tolist()
    margins = [w.gap(u) - w.gap(b) for w, u, b in zip(warps, worst, bests, strict=True)]
    bounds = [w.gap(b + e) - w.gap(b) for w, e, b in zip(warps, errors, bests, strict=True)]
    passed = all(margins[j] > 0 and bounds[j] <= omega * margins[j] for j in bundle.varying)
    gap = factor = None
    if passed and len(bundle) == 1:  # The theorem is about one objective.
        (warp,), (threshold,), (best,), (error,) = warps, worst, bests, errors
        lowest = min(float(lowest_means[0]), best)
        width = (1 + error / (threshold - best)) ** 2 * (threshold - lowest)
        gap = warp.gap(lowest - error + width) - warp.gap(lowest - error)
        spread = warp.gap(float(values.max())) - warp.gap(best)
        factor = gap / spread if gap < spread else None
    corner = tuple(w.best + w.gap(u) for w, u in zip(warps, worst, strict=True))
    summary = CutSummary(len(values), corner, tuple(bounds), passed, gap, factor)
    return Boundary(thresholds, _gate_thresholds(models), None, summary)


def threshold_front(
    bundle: Bundle,
    front: Floats,
    errors: Sequence[float],
    kept: Floats,
    candidates: Floats,
    most: float,
) -> Floats | None:
    """Thresholds for several objectives: a ``front`` of samples, moved back by the errors.

    Good trials all lie on the best front, so a percentile alone would leave no room for error,
    and no cut would thin them out. Hence None, if the cut would keep too much.

    Args:
        kept: Features that the cut must keep.
        most: The largest share of the ``candidates`` that it may keep.
    """
    if not len(candidates):
        return None
    front = front[np.argsort(front[:, bundle.varying[0]], kind="stable")] + errors
    front = front[np.unique(np.linspace(0, len(front) - 1, _MOST_THRESHOLDS).astype(int))]
    front = front.round(_DIGITS) + 10.0**-_DIGITS
    means = bundle.mean(candidates)
    if (bundle.lag(means, front) <= 0).mean() > most:
        return None
    front = front[bundle.lag(-front, -bundle.mean(kept)) <= 0]  # Those that dominate none of them.
    enough = len(front) and (bundle.lag(means, front) <= 0).mean() <= most
    return np.asarray(front) if enough else None


def _gate_thresholds(models: Models) -> dict[int, float]:
    """Each gate's limit plus its error, so that an optimum on the boundary stays inside."""
    thresholds = {}
    for source, gate in models.gates.items():
        error = error_bound(leave_one_out_errors(gate), 0.5 if source == FAILURES else 2.0)
        at_best = float(gate.mean(gate.centre[None])[0])
        thresholds[source] = max(models.limits[source], at_best) + error + _SLACK
    return thresholds
