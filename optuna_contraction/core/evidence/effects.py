"""What each axis does to the objective: how much it matters, and whether a bound is in the way."""

from typing import Literal

import numpy as np

from optuna_contraction.core.arrays import Floats, stream
from optuna_contraction.core.evidence.overview import Overview
from optuna_contraction.core.sets.measure import uniform

Side = Literal["low", "high"]
_N_POINTS = 512
_NEAR_BOUND = 0.15  # Of the range. Samplers that draw from a density seldom reach a bound itself.
_INWARD = np.linspace(0, 0.3, 16)  # Of the range: where the bound is compared with.
_CONFIDENCE = 2.0  # Deviations.
_LEAST_EFFECT = 0.005  # Of the distance from the best value to the median.


def total_effects(overview: Overview, objective: int) -> Floats:
    """Sobol's total effect of each axis on the model's mean, by Jansen's estimator, as shares."""
    domain, model = overview.seen.domain, overview.models.objectives.parts[objective]
    points, others = np.split(uniform(domain, 2 * _N_POINTS, stream(0, "effects")), 2)

    def mean(points: Floats) -> Floats:
        """Where no trial has been, the model's trend must not invent variance."""
        return np.clip(model.mean(domain.embed(domain.snap(points))), 0, model.targets.max())

    base, redrawn = mean(points), np.eye(domain.dim, dtype=bool)
    effects = np.array(
        [np.mean((mean(np.where(one, others, points)) - base) ** 2) for one in redrawn]
    )
    effects += 1e-300
    return np.asarray(effects / effects.sum())


def blocking_bounds(overview: Overview) -> dict[int, Side]:
    """The numeric axes along which the objective clearly improves right up to a bound."""
    domain, start = overview.seen.domain, overview.anchors[0]
    active = ~np.isnan(domain.deactivate(start[None])[0])
    sides: dict[Side, float] = {"low": 0.0, "high": 1.0}
    return {
        int(j): side
        for j in domain.numeric[active[domain.numeric]]
        for side, bound in sides.items()
        if _blocks(overview, int(j), bound)
    }


def _blocks(overview: Overview, j: int, bound: float) -> bool:
    domain, models, start = overview.seen.domain, overview.models, overview.anchors[0]
    points = np.tile(start, (len(_INWARD), 1))
    points[:, j] = np.abs(bound - _INWARD * max(1.0, 4 * domain.cells[j]))
    if not domain.reaches(points[:1])[0]:
        return False
    points = domain.snap(points, clip=True)
    if abs(start[j] - points[0, j]) > _NEAR_BOUND:
        return False
    features = domain.embed(points)
    lowest = int(np.argmin(overview.model.mean(features)))
    rise, sd = overview.model.contrast(features[-1], features[0])
    return bool(
        points[lowest, j] == points[0, j]
        and rise > max(_CONFIDENCE * sd, _LEAST_EFFECT)
        and models.log_feasibility(features[:1])[0] > np.log(0.25)
    )
