"""An Ax search space in Optuna's terms, which the rest of the package speaks."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from ax.core.parameter import (
    ChoiceParameter,
    DerivedParameter,
    FixedParameter,
    ParameterType,
    RangeParameter,
)
from ax.core.parameter_constraint import ParameterConstraint
from ax.core.search_space import SearchSpace
from ax.exceptions.core import UnsupportedError
from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)

from optuna_contraction.core.space.conditions import Condition, Term
from optuna_contraction.core.space.domain import Domain
from optuna_contraction.study.space import Space, to_parameter


class AxSpace:
    """A choice is searched by its index: as an integer if it is ordered, else as a word."""

    def __init__(self, search_space: SearchSpace) -> None:
        self.search_space = search_space
        self.distributions: dict[str, BaseDistribution] = {}
        self.choices: dict[str, list[Any]] = {}
        self.constants: dict[str, Any] = {}
        self.derived: dict[str, DerivedParameter] = {}
        for name, parameter in search_space.parameters.items():
            if parameter.is_fidelity or getattr(parameter, "is_task", False):
                raise UnsupportedError(
                    f"ContractionNode has no fidelity or task, such as {name!r}."
                )
            if isinstance(parameter, FixedParameter):
                self.constants[name] = parameter.value
            elif parameter.is_disabled:
                # Its trials keep their own values, which tell that they were of another problem.
                self.constants[name] = parameter.default_value
                self.distributions[name] = CategoricalDistribution([parameter.default_value])
            elif isinstance(parameter, DerivedParameter):
                self.derived[name] = parameter
            elif isinstance(parameter, RangeParameter):
                self.distributions[name] = _range(parameter)
            elif isinstance(parameter, ChoiceParameter):
                values = self.choices[name] = list(parameter.values)
                self.distributions[name] = CategoricalDistribution(
                    [str(i) for i in range(len(values))]
                )
                if parameter.is_ordered and not parameter.is_hierarchical:
                    self.distributions[name] = IntDistribution(0, len(values) - 1)
        self._space = Space(self.distributions)
        if not self._space.names:
            raise UnsupportedError("ContractionNode needs a parameter with more than one value.")
        self.backfill = search_space.backfill_values()

    def domain(self) -> Domain:
        """With the declared conditions, and the rounding of logarithmic ranges."""
        decimals = tuple(
            (j, parameter.digits)
            for j, parameter in enumerate(map(self.search_space.parameters.get, self._space.names))
            if isinstance(parameter, RangeParameter)
            and parameter.digits is not None
            and not self._space.axes[j].step
        )
        chains = [(j, self._terms(name, j)) for j, name in enumerate(self._space.names)]
        conditions = tuple(Condition((j,), terms) for j, terms in chains if terms)
        return Domain(self._space.axes, conditions, decimals=decimals)

    def _terms(self, name: str, child: int) -> tuple[Term, ...]:
        """What must hold, of all its ancestors, for a parameter to be active."""
        for parent, parameter in self.search_space.parameters.items():
            dependents = parameter.dependents if parameter.is_hierarchical else {}
            values = [value for value, names in dependents.items() if name in names]
            if not values:
                continue
            above = self._terms(parent, child)
            if parent not in self._space.names:
                constant = self.constants.get(parent, values[0])
                return above if constant in values else (Term(child, ()),)
            size, cells = len(self.choices[parent]), map(self.choices[parent].index, values)
            intervals = tuple((cell / size, (cell + 1) / size) for cell in cells)
            return (*above, Term(self._space.names.index(parent), intervals))
        return ()

    def to_params(self, parameters: Mapping[str, Any]) -> dict[str, Any]:
        """An arm's searched parameters, without the inactive ones and unknown choices."""
        params = {}
        for name, value in parameters.items():
            if name in self.choices:
                if value in self.choices[name]:
                    params[name] = to_parameter(
                        self.distributions[name], self.choices[name].index(value)
                    )
            elif name in self.distributions and value is not None:
                params[name] = value
        return params

    def active(self, parameters: Mapping[str, Any]) -> dict[str, Any]:
        if not self.search_space.is_hierarchical:
            return dict(parameters)
        cast = self.search_space._cast_parameterization
        return dict(cast(parameters, check_all_parameters_present=False))

    def to_arm(self, params: Mapping[str, Any], fixed: Mapping[str, Any]) -> dict[str, Any]:
        values = dict(self.constants)
        for name, value in {**self._space.constants, **params}.items():
            values[name] = self.choices[name][int(value)] if name in self.choices else value
        return self.completed({**values, **fixed})

    def completed(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """As Ax takes an arm: in the declared types, with derived values and no inactive ones."""
        declared = self.search_space.parameters
        arm = {name: declared[name].cast(value) for name, value in values.items()}
        for name, parameter in self.derived.items():
            if parameter.parameter_names_to_weights.keys() <= arm.keys():
                arm[name] = parameter.compute(arm)
        return self.active({name: arm[name] for name in declared if name in arm})

    def linear_rows(self) -> tuple[tuple[float, ...], ...]:
        """The parameter constraints in the unit cube, as ``Domain.linear`` takes them."""
        return tuple(map(self.linear_row, self.search_space.parameter_constraints))

    def linear_row(self, constraint: ParameterConstraint) -> tuple[float, ...]:
        if getattr(constraint, "is_equality", False):
            raise UnsupportedError(
                f"ContractionNode cannot keep the equality {constraint}. "
                "Make one of its parameters a derived parameter instead."
            )
        row = np.zeros(len(self._space.names) + 1)
        row[-1] = constraint.bound
        for name, weight in constraint.constraint_dict.items():
            if name in self._space.names:
                offset, slope = self._affine(name)
                row[self._space.names.index(name)] = float(weight) * slope
            else:
                offset = self.constants[name]
            row[-1] -= float(weight) * offset
        scale = np.abs(row).max() or 1.0
        # Rounding must neither exclude a grid point on the boundary nor admit a float past it.
        on_grid = all(self._space.axes[j].step for j in np.flatnonzero(row[:-1]))
        row[-1] += scale * (1e-13 if on_grid else -1e-13)
        return tuple((row / scale).tolist())

    def _affine(self, name: str) -> tuple[float, float]:
        """(a, b) such that the parameter is a + b * its unit coordinate."""
        axis = self._space.axes[self._space.names.index(name)]
        values = np.array(self.choices.get(name, [axis.low, axis.high]), dtype=float)
        if axis.log or not np.allclose(np.diff(values), values[1] - values[0]):
            raise UnsupportedError(
                f"ContractionNode needs {name!r} evenly spaced to use it in a parameter constraint."
            )
        first, last = axis.to_unit(np.array([axis.low, axis.high]))
        slope = float((values[-1] - values[0]) / (last - first))
        return float(values[0] - slope * first), slope


def _range(parameter: RangeParameter) -> BaseDistribution:
    low, high, log = parameter.lower, parameter.upper, parameter.log_scale
    if parameter.logit_scale:
        raise UnsupportedError(f"ContractionNode has no logit scale, as {parameter.name!r} has.")
    if parameter.parameter_type == ParameterType.INT:
        return IntDistribution(math.ceil(low), math.floor(high), log=log)
    step = None if parameter.digits is None or log else float(f"1e{-parameter.digits}")
    return FloatDistribution(low, high, log=log, step=step)
