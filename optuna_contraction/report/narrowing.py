"""The box around a set, as Optuna distributions."""

from __future__ import annotations

import numpy as np
from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)

from optuna_contraction.core.arrays import Floats
from optuna_contraction.core.space.axis import Axis
from optuna_contraction.study.space import to_parameter
from optuna_contraction.study.table import Table

_MARGIN = 0.05  # Sampled points stop short of the set's tips; this share of the width is added.


def narrowed(table: Table, extent: Floats | None) -> dict[str, BaseDistribution]:
    """Each parameter's range over points that are NaN where inactive. None is the whole space."""
    result = dict(table.source)
    if extent is not None:
        domain = table.seen.domain
        rules = {rule.child: rule for rule in domain.bounds}
        for j, name in enumerate(table.space.names):
            points, axis = extent[~np.isnan(extent[:, j])], domain.axes[j]
            low, high = domain.range_at(rules[j], points) if j in rules else (axis.low, axis.high)
            if len(points):
                reach = float(np.min(low)), float(np.max(high))
                result[name] = _around(result[name], axis, points[:, j], *reach)
            else:
                del result[name]
    return dict(sorted(result.items()))


def unit_interval(units: Floats) -> tuple[float, float]:
    margin = _MARGIN * np.ptp(units)
    return max(float(units.min() - margin), 0.0), min(float(units.max() + margin), 1.0)


def _around(
    distribution: BaseDistribution, axis: Axis, units: Floats, least: float, most: float
) -> BaseDistribution:
    if isinstance(distribution, CategoricalDistribution):
        indices = np.unique(axis.from_unit(units)).astype(int)
        return type(distribution)([distribution.choices[i] for i in indices])
    ends = np.clip(axis.from_unit(np.array(unit_interval(units))), least, most)
    low, high = (to_parameter(distribution, end) for end in ends.tolist())
    if isinstance(distribution, IntDistribution):
        return IntDistribution(low, high, log=distribution.log, step=distribution.step)
    assert isinstance(distribution, FloatDistribution)
    return FloatDistribution(low, high, log=distribution.log, step=distribution.step)
