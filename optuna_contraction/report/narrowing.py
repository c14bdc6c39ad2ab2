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
from optuna_contraction.study.space import axis_of, parameter_at
from optuna_contraction.study.table import Table

_MARGIN = 0.05  # Sampled points stop short of the set's tips; this share of the width is added.


def narrowed(table: Table, extent: Floats | None) -> dict[str, BaseDistribution]:
    """Each parameter's range over points that are NaN where inactive. None is the whole space."""
    result = dict(table.source)
    if extent is not None:
        for name, column in zip(table.space.names, extent.T, strict=True):
            units = column[~np.isnan(column)]
            if len(units):
                result[name] = _around(result[name], units)
            else:
                del result[name]
    return dict(sorted(result.items()))


def unit_interval(units: Floats) -> tuple[float, float]:
    margin = _MARGIN * np.ptp(units)
    return max(float(units.min() - margin), 0.0), min(float(units.max() + margin), 1.0)


def _around(distribution: BaseDistribution, units: Floats) -> BaseDistribution:
    if isinstance(distribution, CategoricalDistribution):
        indices = np.unique(axis_of(distribution).from_unit(units)).astype(int)
        return type(distribution)([distribution.choices[i] for i in indices])
    low, high = (parameter_at(distribution, unit) for unit in unit_interval(units))
    if isinstance(distribution, IntDistribution):
        return IntDistribution(low, high, log=distribution.log, step=distribution.step)
    assert isinstance(distribution, FloatDistribution)
    return FloatDistribution(low, high, log=distribution.log, step=distribution.step)
