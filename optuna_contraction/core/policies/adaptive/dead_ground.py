"""Ground on which most trainings learn nothing, and score about as chance does."""

import numpy as np

from optuna_contraction.core.arrays import Floats, quantile
from optuna_contraction.core.policies.adaptive import schedule, tuning
from optuna_contraction.core.proposals.request import Request
from optuna_contraction.core.proposals.survey import Survey
from optuna_contraction.core.proposals.untried import startup_point


def blind_point(request: Request, survey: Survey) -> Floats | None:
    """In its turn, a point of the start-up design, while a model has seen one value only.

    That is an objective's, or a constraint's that all trials violate alike. It only keeps away
    from the trials, which leads to corners. That soon finds live ground that reaches the ends of
    the ranges, and seldom any that lies inside them.
    """
    models = survey.models
    flat = ~models.objectives.targets.any(axis=0)
    informed = [source for source, gate in models.gates.items() if gate.targets.any()]
    # One of several objectives may really be constant, and must not hold up the others for ever.
    clueless = flat.any() if len(request.seen) <= tuning.DEAD_UNTIL else flat.all()
    clueless |= len(informed) < len(models.gates)
    if not clueless or not schedule.is_due(request, tuning.BLIND_SHARE):
        return None
    point = startup_point(request, tuning.STARTUP_SPREAD)
    chance = np.exp(models.log_feasibility(request.seen.domain.embed(point[None]), informed)[0])
    return point if chance > 0.5 else None


def is_mostly_dead(survey: Survey) -> bool:
    """Whether the values crowd at the bad end. On live ground they crowd at the good one.

    The fitted model then takes the first live trial for a narrow well, around which it would creep.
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
