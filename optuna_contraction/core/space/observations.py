"""Finished trials as arrays, and what the method makes of their values."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from optuna_contraction.core.arrays import GOLDEN, Floats, Ints, Mask, stream
from optuna_contraction.core.space.collapses import collapse_limits
from optuna_contraction.core.space.domain import LEEWAY, Domain
from optuna_contraction.core.space.dominance import (
    FRONT_IN_VIEW,
    front_of,
    lonely,
    nearest_on,
    standing,
)
from optuna_contraction.core.space.outliers import penalty_limit, without_luck
from optuna_contraction.core.space.shelves import shelf_value

_N_FIRST, _OUTLYING = 8, 6.0
_N_SHARED, _SAME = 4, 1e-9
_N_RECENT = 120


@dataclass(frozen=True, eq=False)
class Observations:
    """One row per finished trial, in order of trial number.

    Attributes:
        points: Coordinates; outside [0, 1] for a value outside today's range.
        values: A column per objective: a completed trial's value, a pruned one's forecast, or NaN.
        constraints: Shape (n, k); feasible at or below 0; NaN where not reported.
        outdated: Rows from before a parameter was added or dropped, or a constant changed.
        provisional: Whether forecasts count as measured, for want of a completed trial.
        thresholds: Per objective, the worst value that is of any use; NaN or empty if not known.
    """

    domain: Domain
    numbers: Ints
    points: Floats
    values: Floats
    pruned: Mask
    constraints: Floats
    outdated: Mask
    provisional: bool = False
    thresholds: tuple[float, ...] = ()

    def __len__(self) -> int:
        return len(self.numbers)

    @property
    def n_objectives(self) -> int:
        return int(self.values.shape[1])

    def rows(self, numbers: Ints) -> Ints:
        """The rows of the given trials. Raises KeyError if one is not there."""
        rows = np.searchsorted(self.numbers, numbers)
        if (rows >= len(self)).any() or (self.numbers[rows] != numbers).any():
            raise KeyError("a trial that the record names is not in the study")
        return rows

    def only(self, rows: Ints) -> Observations:
        """The given rows, in order, as if there were no others."""
        columns = ("numbers", "points", "values", "pruned", "constraints", "outdated")
        return replace(self, **{name: getattr(self, name)[rows] for name in columns})

    def filled(self, rows: Ints, rng: np.random.Generator) -> Floats:
        """The points of ``rows`` in the cube, with random coordinates where they were inactive."""
        points = self.points[rows]
        return np.where(np.isnan(points), rng.random(points.shape), np.clip(points, 0, 1))

    @cached_property
    def features(self) -> Floats:
        return self.domain.embed_observed(self.points)

    @cached_property
    def current(self) -> Mask:
        """Rows that could be proposed today. The others only inform the first model."""
        current = ~self.outdated & (self.domain.violation(self.points) <= LEEWAY)
        current[np.nonzero(np.abs(self.points - 0.5) > 0.5 + 1e-12)[0]] = False
        return current

    @cached_property
    def failed(self) -> Mask:
        """Rows with no usable value: failed, infinite, a penalty, or pruned with no forecast."""
        limits = [penalty_limit(v[~self.pruned & np.isfinite(v)]) for v in self.values.T]
        unusable = np.where(self.pruned[:, None], np.isnan(self.values), ~(self.values < limits))
        return np.asarray(unusable.any(axis=1))

    @cached_property
    def barren(self) -> Mask:
        """Rows that failed, or that share the very worst value, as under a mild penalty."""
        highest = self.values[self.measured].max(axis=0, initial=-np.inf)
        worst = self.measured & (self.values == highest).all(axis=1)
        return np.asarray(self.failed | (worst & (2 < worst.sum() < self.measured.sum())))

    @cached_property
    def collapsed(self) -> Mask:
        """Rows that are as bad in some objective as the recent trainings that collapsed."""
        rows = np.flatnonzero(self.valued & np.isfinite(self.values).all(axis=1))[-_N_RECENT:]
        limits = collapse_limits(self.values[rows], self.features[rows])
        return np.asarray(self.valued & ((self.values >= limits) & (limits < np.inf)).any(axis=1))

    @cached_property
    def shelved(self) -> Mask:
        """With one objective, rows with about the best value, if many recent trials share it."""
        if self.n_objectives > 1:
            return np.zeros(len(self), dtype=bool)
        values = self.values[:, 0]
        return np.asarray(
            self.measured & (values == shelf_value(values[self.eligible][-_N_RECENT:]))
        )

    @cached_property
    def measured(self) -> Mask:
        return ~self.failed if self.provisional else ~self.pruned & ~self.failed

    @cached_property
    def valued(self) -> Mask:
        """Rows with today's parameters and a value or a forecast."""
        return ~self.outdated & ~self.failed

    @cached_property
    def violation(self) -> Floats:
        """The sum of the violated constraints, each relative to its largest violation."""
        excess = np.fmin(np.fmax(self.constraints, 0.0), 1e100)
        return np.asarray((excess / excess.max(axis=0, initial=1e-300)).sum(axis=1))

    @cached_property
    def feasible(self) -> Mask:
        return np.asarray(self.measured & ~(self.constraints > 0).any(axis=1))

    @cached_property
    def eligible(self) -> Mask:
        """Rows that may be the best."""
        return self.feasible & self.current

    @cached_property
    def trusted_values(self) -> Floats:
        """Finite values for the measured rows, with lucky ones set to their neighbours' level."""
        return np.column_stack([values for values, _ in self._screened])

    @property
    def unprobed_spike(self) -> int | None:
        """The best row in an objective, if it is a spike and no trial has come very near to it."""
        return next((row for _, row in self._screened if row is not None), None)

    @cached_property
    def _screened(self) -> list[tuple[Floats, int | None]]:
        rows, screened = np.flatnonzero(self.eligible), []
        for values in self.values.T:
            finite = values[self.measured & np.isfinite(values)]
            low, high = (finite.min(), finite.max()) if len(finite) else (0.0, 1.0)
            values = np.where(values == -np.inf, low - ((high - low) or 1.0), values)
            screened.append(without_luck(values, self.features, rows, self.domain.dim))
        return screened

    @cached_property
    def ranks(self) -> Floats:
        """Lower is better; infinite for rows that may not be the best."""
        ranks = np.full(len(self), np.inf)
        ranks[self.eligible] = standing(self.trusted_values[self.eligible])
        if self.n_objectives > 1:  # So that any few of a front are spread all over it.
            ranks += (self.numbers * GOLDEN) % 1
        return ranks

    @cached_property
    def front(self) -> Ints:
        """The eligible rows that none dominates; failing those, the least infeasible row.

        Needs a measured row.
        """
        rows = np.flatnonzero(self.eligible)
        if len(rows):
            return rows[front_of(self.trusted_values[rows])]
        keys = (*self.trusted_values.T, self.violation, ~self.current, ~self.measured)
        return np.lexsort(keys)[:1]

    @cached_property
    def best(self) -> int:
        """The row of the front that the models centre on.

        That is the middle one. Of a front too large to be seen at once, it is the loneliest of a
        few that change with every trial.
        """
        front = self.front
        if self.unprobed_spike is not None and self.unprobed_spike in front:
            return self.unprobed_spike
        if len(front) <= FRONT_IN_VIEW[self.n_objectives]:
            offsets = self.features[front] - self.features[front].mean(axis=0)
            return int(front[np.argmin((offsets**2).sum(axis=1))])
        return int(front[lonely(self.trusted_values[front], stream(0, "centre", len(self)))])

    @cached_property
    def front_nearby(self) -> Ints:
        """A bounded part of the front, around the best row."""
        values, count = self.trusted_values, 2 * FRONT_IN_VIEW[self.n_objectives]
        if len(self.front) <= count:
            return self.front
        return self.front[nearest_on(values[self.front], values[self.best], count)]

    @cached_property
    def scope(self) -> Floats:
        """Three rows that bound the values worth having, with NaN where one is not known.

        The user's thresholds. An ordinary value, the worst of the first trials short of an outlier,
        without which a small front would never look beyond itself. And a floor: a best value that
        several trials share, such as the size of the smallest model, which no trial will beat.
        """
        scope = np.full((3, self.n_objectives), np.nan)
        values = self.trusted_values[self.measured & ~self.outdated]
        if self.n_objectives > 1 and len(values):
            low, middle, high = np.quantile(values[:_N_FIRST], [0, 0.5, 1], axis=0)
            best = values.min(axis=0)
            shared = (values - best <= _SAME * (middle - best)).sum(axis=0) >= _N_SHARED
            scope[0] = self.thresholds or np.nan
            scope[1] = np.minimum(high, low + _OUTLYING * (middle - low))
            scope[2] = np.where(shared, best, np.nan)
        return scope
