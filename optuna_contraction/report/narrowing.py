"""The box around a set, as Optuna distributions."""

import numpy as np
from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)

from optuna_contraction.core.arrays import Floats
from optuna_contraction.study.space import to_parameter
from optuna_contraction.study.table import Table

_MARGIN = 0.05  # Sampled points stop short of the set's tips; this share of the width is added.


def narrowed(
    table: Table, extent: Floats | None, margin: float = _MARGIN
) -> dict[str, BaseDistribution]:
    """Each parameter's range over points that are NaN where inactive. None is the whole space."""
    result = dict(table.source)
    if extent is not None:
        domain = table.seen.domain
        rules = {rule.child: rule for rule in domain.bounds}
        for j, name in enumerate(table.space.names):
            points, axis = extent[~np.isnan(extent[:, j])], domain.axes[j]
            low, high = domain.range_at(rules[j], points) if j in rules else (axis.low, axis.high)
            if len(points):
                units = points[:, j]
                if not isinstance(result[name], CategoricalDistribution):
                    width = margin * np.ptp(units)
                    units = np.clip([units.min() - width, units.max() + width], 0, 1)
                values = np.clip(axis.from_unit(units), np.min(low), np.max(high))
                result[name] = _around(result[name], values)
            else:
                del result[name]
    return dict(sorted(result.items()))


def _around(distribution: BaseDistribution, values: Floats) -> BaseDistribution:
    """``values`` are the choices' indices, or else the two ends."""
    if isinstance(distribution, CategoricalDistribution):
        return type(distribution)([distribution.choices[int(i)] for i in np.unique(values)])
    low, high = (to_parameter(distribution, end) for end in values.tolist())
    if isinstance(distribution, IntDistribution):
        return IntDistribution(low, high, log=distribution.log, step=distribution.step)
    assert isinstance(distribution, FloatDistribution)
    return FloatDistribution(low, high, log=distribution.log, step=distribution.step)
