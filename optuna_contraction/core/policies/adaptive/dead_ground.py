"""Tells when most trainings learn nothing, and score about as chance does.

The fitted model then takes the first live trial for a narrow well, around which it would creep.
"""

from __future__ import annotations

from optuna_contraction.core.arrays import quantile
from optuna_contraction.core.policies.adaptive import tuning
from optuna_contraction.core.proposals.survey import Survey


def is_mostly_dead(survey: Survey) -> bool:
    """Whether the values crowd at the bad end. On live ground they crowd at the good one.

    It is judged for one objective, until the first cut. Pruned trials count by their forecasts.
    """
    seen = survey.seen
    values = seen.trusted_values[seen.valued, 0] / 2  # Halved, so that no difference overflows.
    if seen.n_objectives > 1 or survey.local or not seen.eligible.any():
        return False
    if not tuning.DEAD_FROM <= len(values) <= tuning.DEAD_UNTIL:
        return False
    best, middle, high = (quantile(values, share) for share in (0.0, 0.5, 0.9))
    return high - middle < tuning.CROWDED * (middle - best)
