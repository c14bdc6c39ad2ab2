"""Optuna's parameters to and from the unit cube."""

from __future__ import annotations

import itertools
import math
import numbers
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Any

import numpy as np
from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)

from optuna_contraction.core.arrays import Floats
from optuna_contraction.core.space.axis import Axis

MAX_PARAMETERS = 100
_FAR_OUTSIDE = 10.0  # An enqueued value may be infinite; the model needs a number.
_RECENT_USES = 50
_NAN = object()
_CHANGES_OF_A_MOVING_RANGE = 3


class OrderedChoices(CategoricalDistribution):
    """Choices that are searched by their index, as Ax's ordered ones are."""


def axis_of(distribution: BaseDistribution) -> Axis:
    if isinstance(distribution, OrderedChoices):
        return Axis(0.0, len(distribution.choices) - 1.0, step=1.0)
    if isinstance(distribution, CategoricalDistribution):
        return Axis.choices(len(distribution.choices), _ranks(distribution.choices))
    if isinstance(distribution, FloatDistribution | IntDistribution):
        step = None if distribution.step is None else float(distribution.step)
        return Axis(float(distribution.low), float(distribution.high), distribution.log, step)
    raise ValueError(f"ContractionSampler does not know the distribution {distribution!r}.")


def _ranks(choices: Sequence[Any]) -> tuple[int, ...]:
    """The order of three or more choices that are all numbers."""
    if len(choices) < 3 or not all(isinstance(c, numbers.Real) and c == c for c in choices):
        return ()
    return tuple(np.argsort(sorted(range(len(choices)), key=choices.__getitem__)).tolist())


def to_number(distribution: BaseDistribution, value: Any) -> float:
    """A parameter as a float: the index of a choice, or the number itself. NaN if it is neither."""
    if not isinstance(distribution, CategoricalDistribution):
        try:
            return float(value)
        except (OverflowError, TypeError, ValueError):
            return math.nan
    wanted = _comparable(value)
    for index, choice in enumerate(distribution.choices):
        if choice is value or _comparable(choice) == wanted:
            return float(index)
    return math.nan


def _comparable(choice: Any) -> Any:
    """Storages turn tuples into lists, and NaN is unequal to itself."""
    if isinstance(choice, list | tuple):
        return [_comparable(item) for item in choice]
    if isinstance(choice, dict):
        return {str(key): _comparable(item) for key, item in choice.items()}
    return _NAN if isinstance(choice, float) and math.isnan(choice) else choice


def survives_storage(distribution: BaseDistribution) -> bool:
    choices = distribution.choices if isinstance(distribution, CategoricalDistribution) else ()
    return not any(isinstance(choice, list | tuple | dict) for choice in choices)


def to_parameter(distribution: BaseDistribution, number: float) -> Any:
    """The inverse of ``to_number``, as a built-in type."""
    if isinstance(distribution, CategoricalDistribution):
        return distribution.choices[round(number)]
    if isinstance(distribution, IntDistribution):
        steps = round((number - distribution.low) / distribution.step)
        return min(
            max(distribution.low + steps * distribution.step, distribution.low), distribution.high
        )
    if isinstance(distribution, FloatDistribution) and distribution.step is not None:
        # In decimal arithmetic, as Optuna checks its grids: 3 * 0.1 is not 0.3.
        steps = round((number - distribution.low) / distribution.step)
        number = float(Decimal(str(distribution.low)) + steps * Decimal(str(distribution.step)))
        return min(max(number, distribution.low), distribution.high)
    return float(number)


def parameter_at(distribution: BaseDistribution, unit: float) -> Any:
    return to_parameter(distribution, float(axis_of(distribution).from_unit(np.asarray(unit))))


def nearest_parameter(distribution: BaseDistribution, value: Any) -> Any:
    axis = axis_of(distribution)
    number = np.clip(np.nan_to_num(to_number(distribution, value)), axis.low, axis.high)
    return parameter_at(distribution, float(axis.to_unit(number)))


class RangeHistory:
    """The distributions that one parameter has had, and the one to search now.

    That is the newest, unless the range keeps changing, as when it depends on another
    parameter. Then it is the hull of them all.
    """

    def __init__(self) -> None:
        self._recent: list[tuple[int, BaseDistribution]] = []
        self._low, self._high = math.inf, -math.inf
        self._steady = True

    def add(self, number: int, distribution: BaseDistribution) -> None:
        if self._recent and self._steady:
            self._steady = _same_range(self._recent[-1][1], distribution)
        self._recent.append((number, distribution))
        if len(self._recent) > 1 and number < self._recent[-2][0]:
            self._recent.sort(key=lambda use: use[0])
        del self._recent[:-_RECENT_USES]
        if isinstance(distribution, FloatDistribution | IntDistribution):
            self._low = min(self._low, distribution.low)
            self._high = max(self._high, distribution.high)

    def current(self) -> BaseDistribution:
        newest = self._recent[-1][1]
        if self._steady or not isinstance(newest, FloatDistribution | IntDistribution):
            return newest
        uses = [distribution for _, distribution in self._recent]
        changes = sum(not _same_range(a, b) for a, b in itertools.pairwise(uses))
        if changes < _CHANGES_OF_A_MOVING_RANGE:
            return newest
        log = newest.log and self._low > 0
        if isinstance(newest, IntDistribution):
            return IntDistribution(math.floor(self._low), math.ceil(self._high), log=log)
        return FloatDistribution(self._low, self._high, log=log)


def _same_range(a: BaseDistribution, b: BaseDistribution) -> bool:
    return isinstance(a, CategoricalDistribution) or a == b


class Space:
    """The searched parameters in order of name, one axis each."""

    def __init__(self, distributions: Mapping[str, BaseDistribution]) -> None:
        self.names = sorted(name for name, d in distributions.items() if not d.single())
        self.distributions = {name: distributions[name] for name in self.names}
        self.constants = {
            name: parameter_of_single(d) for name, d in distributions.items() if d.single()
        }
        self.axes = tuple(axis_of(d) for d in self.distributions.values())

    def description(self) -> list[Any]:
        return [
            [name, axis.low, axis.high, axis.log, axis.step, axis.categorical]
            for name, axis in zip(self.names, self.axes, strict=True)
        ]

    def encode(self, params: Sequence[Mapping[str, Any]]) -> Floats:
        """Points for parameter dicts, with NaN for a parameter that is absent."""
        rows = [
            [
                to_number(d, p[name]) if name in p else math.nan
                for name, d in self.distributions.items()
            ]
            for p in params
        ]
        points = np.array(rows, dtype=float).reshape(len(params), len(self.axes))
        with np.errstate(all="ignore"):
            for j, axis in enumerate(self.axes):
                column = np.maximum(points[:, j], 0.0) if axis.log else points[:, j]
                points[:, j] = axis.to_unit(column)
        return np.asarray(np.clip(points, -_FAR_OUTSIDE, 1 + _FAR_OUTSIDE))

    def decode(self, point: Floats) -> dict[str, Any]:
        """Valid parameters for a point, without those whose coordinate is NaN."""
        return {
            name: to_parameter(self.distributions[name], float(axis.from_unit(unit)))
            for name, axis, unit in zip(self.names, self.axes, point, strict=True)
            if not math.isnan(unit)
        }


def parameter_of_single(distribution: BaseDistribution) -> Any:
    return to_parameter(distribution, axis_of(distribution).low)
