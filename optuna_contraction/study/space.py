"""Optuna's parameters to and from the unit cube."""

import math
import numbers
from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from dataclasses import replace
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

MAX_PARAMETERS, MAX_CHOICES = 500, 20_000
_FAR_OUTSIDE = 10.0  # An enqueued value may be infinite; the model needs a number.
_NAN = object()


class OrderedChoices(CategoricalDistribution):
    """Choices that are searched by their index, as Ax's ordered ones are."""


def check_size(distributions: Iterable[BaseDistribution]) -> None:
    searched = [d for d in distributions if not d.single()]
    n_choices = sum(len(getattr(d, "choices", ())) for d in searched)
    for count, most, what in (
        (len(searched), MAX_PARAMETERS, "parameters"),
        (n_choices, MAX_CHOICES, "categorical choices in all"),
    ):
        if count > most:
            raise ValueError(
                f"The contraction method handles at most {most:,} {what}, and this search space "
                "has more. Use optuna.samplers.CmaEsSampler or TPESampler instead."
            )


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
    """The order of three or more numbers. Among them None mostly means no limit, and comes last."""
    if not any(isinstance(c, bool) for c in choices):
        choices = [math.inf if c is None else c for c in choices]
    if len(choices) < 3 or not all(isinstance(c, numbers.Real) and c == c for c in choices):
        return ()
    return tuple(np.argsort(sorted(range(len(choices)), key=choices.__getitem__)).tolist())


def to_number(distribution: BaseDistribution, value: Any) -> float:
    """A parameter as a float: the index of a choice, or the number itself. NaN if it is neither."""
    if not isinstance(distribution, CategoricalDistribution):
        try:
            return float(value)
        except OverflowError, TypeError, ValueError:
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


def parameter_at(distribution: BaseDistribution, unit: float, spread: float = 1.0) -> Any:
    """The value at ``unit`` of the middle share ``spread`` of the range."""
    axis = axis_of(distribution)
    number = axis.from_unit(axis.toward_middle(np.asarray(unit), spread))
    return to_parameter(distribution, float(number))


def nearest_parameter(distribution: BaseDistribution, value: Any) -> Any:
    axis = axis_of(distribution)
    number = np.clip(np.nan_to_num(to_number(distribution, value)), axis.low, axis.high)
    return parameter_at(distribution, float(axis.to_unit(np.asarray(number))))


class Space:
    """The searched parameters in order of name, one axis each.

    Args:
        logarithmic: Those to search by their logarithm, whatever their distributions say.

    Attributes:
        derived: The names of Ax's parameters that follow from the others.
        completed: Adds them to a dict of the others, for the user.
    """

    def __init__(
        self, distributions: Mapping[str, BaseDistribution], logarithmic: Container[str] = ()
    ) -> None:
        self.names = sorted(name for name, d in distributions.items() if not d.single())
        self.distributions = {name: distributions[name] for name in self.names}
        self.constants = {
            name: parameter_of_single(d) for name, d in distributions.items() if d.single()
        }
        self.derived: frozenset[str] = frozenset()
        self.completed: Callable[[Mapping[str, Any]], dict[str, Any]] = dict
        self.axes = tuple(
            replace(axis_of(d), log=True) if name in logarithmic else axis_of(d)
            for name, d in self.distributions.items()
        )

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


def is_other_value(constant: BaseDistribution, value: Any) -> bool:
    return to_number(constant, value) != axis_of(constant).low
