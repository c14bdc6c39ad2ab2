"""Finished trials as arrays, and what the method makes of their values."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from optuna_contraction.core.arrays import GOLDEN, Floats, Ints, Mask, quantile, stream
from optuna_contraction.core.space.domain import Domain
from optuna_contraction.core.space.dominance import front_of, nearest_on, standing

MAX_CONSTRAINT_MODELS = 4  # Each costs a fit, and room in the record.
# By the number of objectives. The space that a front leaves open splits into ever more boxes.
FRONT_IN_VIEW = {1: 1, 2: 60, 3: 40, 4: 22, 5: 14, 6: 10}
_N_RIVALLING = 12
_N_FIRST, _OUTLYING = 8, 6.0
_PENALTY_JUMP = 1e3
_LUCKY_JUMP = 3.0
_MAX_LUCKY = 3
PROBED = 0.004  # Until a trial has come this near, a spike may be a narrow well.


class Spike(NamedTuple):
    """A row, the median value around it, and its distance to the nearest other trial."""

    row: int
    surroundings: float
    clearance: float


@dataclass(frozen=True, eq=False)
class Observations:
    """One row per finished trial, in order of trial number.

    Attributes:
        points: Coordinates; outside [0, 1] for a value outside today's range.
        values: A column per objective: a completed trial's value, a pruned one's forecast, or NaN.
        constraints: Shape (n, k); feasible at or below 0; NaN where not reported.
        outdated: Rows from before a parameter was added or dropped.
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
        current = ~self.outdated & self.domain.admits(self.points)
        current[np.nonzero(np.abs(self.points - 0.5) > 0.5 + 1e-12)[0]] = False
        return current

    @cached_property
    def failed(self) -> Mask:
        """Rows with no usable value: failed, infinite, a penalty, or pruned with no forecast."""
        limits = [_penalty_limit(v[~self.pruned & np.isfinite(v)]) for v in self.values.T]
        unusable = np.where(self.pruned[:, None], np.isnan(self.values), ~(self.values < limits))
        return np.asarray(unusable.any(axis=1))

    @cached_property
    def barren(self) -> Mask:
        """Rows that failed, or that share the very worst value, as under a mild penalty."""
        highest = self.values[self.measured].max(axis=0, initial=-np.inf)
        worst = self.measured & (self.values == highest).all(axis=1)
        return np.asarray(self.failed | (worst & (2 < worst.sum() < self.measured.sum())))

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
        """Finite values for the measured rows, with lucky ones set to their neighbours' level.

        A value is lucky if it is a spike, although another trial has come very near to it.
        """
        return np.column_stack([values for values, _ in self._screened])

    @property
    def unprobed_spike(self) -> int | None:
        """The best row in an objective, if it is a spike and no trial has come very near to it."""
        return next((row for _, row in self._screened if row is not None), None)

    @cached_property
    def _screened(self) -> list[tuple[Floats, int | None]]:
        return [self._screen(column.copy()) for column in self.values.T]

    def _screen(self, values: Floats) -> tuple[Floats, int | None]:
        finite = values[self.measured & np.isfinite(values)]
        low, high = (finite.min(), finite.max()) if len(finite) else (0.0, 1.0)
        values[values == -np.inf] = low - ((high - low) or 1.0)
        for _ in range(_MAX_LUCKY):
            spike = self._spike(values)
            if spike is None or spike.clearance > PROBED:
                return values, None if spike is None else spike.row
            values[spike.row] = spike.surroundings
        return values, None

    def _spike(self, values: Floats) -> Spike | None:
        """The best row, if its nearest rows are all far worse, and alike among themselves."""
        rows = np.flatnonzero(self.eligible)
        n_near = min(self.domain.dim, 10) + 5
        if len(rows) <= 2 * n_near:
            return None
        top = int(rows[np.argmin(values[rows])])
        offsets = self.features - self.features[top]
        distances = np.einsum("ij,ij->i", offsets, offsets)
        distances[top] = np.inf
        near = values[rows[np.argpartition(distances[rows], n_near)[:n_near]]]
        jump = near.min() - values[top]
        if (
            jump <= _LUCKY_JUMP * np.ptp(near)
            or 2 * jump <= quantile(values[rows], 0.75) - near.min()
        ):
            return None
        return Spike(top, quantile(near, 0.5), float(np.sqrt(distances.min())))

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
        values = self.trusted_values[front]
        values = values / np.maximum(np.ptp(values, axis=0), 1e-300)
        few = stream(0, "centre", len(self)).integers(len(front), size=_N_RIVALLING)
        gaps = np.partition(cdist(values[few], values), 2)[:, 2]
        return int(front[few[np.argmax(gaps)]])

    @cached_property
    def front_nearby(self) -> Ints:
        """A bounded part of the front, around the best row."""
        values, count = self.trusted_values, 2 * FRONT_IN_VIEW[self.n_objectives]
        if len(self.front) <= count:
            return self.front
        return self.front[nearest_on(values[self.front], values[self.best], count)]

    @cached_property
    def scope(self) -> Floats:
        """Two rows that bound the values worth having, with NaN where one is not known.

        The user's thresholds, and an ordinary value: the worst of the first trials, short of an
        outlier. Without that a small front would never look beyond itself.
        """
        scope = np.full((2, self.n_objectives), np.nan)
        first = self.trusted_values[self.measured & ~self.outdated][:_N_FIRST]
        if self.n_objectives > 1 and len(first):
            low, middle, high = np.quantile(first, [0, 0.5, 1], axis=0)
            scope[0], scope[1] = (
                self.thresholds or np.nan,
                np.minimum(high, low + _OUTLYING * (middle - low)),
            )
        return scope

    @cached_property
    def modelled_constraints(self) -> Floats:
        """The constraints, with those beyond the limit merged into their maximum."""
        last = MAX_CONSTRAINT_MODELS - 1
        if self.constraints.shape[1] <= MAX_CONSTRAINT_MODELS:
            return self.constraints
        rest = np.fmax.reduce(self.constraints[:, last:], axis=1)
        return np.column_stack([self.constraints[:, :last], rest])


def _penalty_limit(values: Floats) -> float:
    """The least value that is a penalty: one of a flat group, far above all real values."""
    ordered = np.unique(values)
    limit = np.inf
    while len(ordered) > 3:
        jumps = np.diff(ordered)[2:]
        far = jumps / _PENALTY_JUMP > ordered[2:-1] - ordered[0]
        flat = ordered[-1] - ordered[3:] < 0.01 * jumps
        found = np.flatnonzero(far & flat)
        if not len(found):
            break
        limit, ordered = ordered[found[-1] + 3], ordered[: found[-1] + 3]
    return float(limit)
