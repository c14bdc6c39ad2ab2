"""Finished trials as arrays, and what the method makes of their values."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from optuna_contraction.core.arrays import Floats, Ints, Mask, quantile
from optuna_contraction.core.space.domain import Domain

MAX_CONSTRAINT_MODELS = 4  # Each costs a fit, and room in the record.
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
        values: The value of a completed trial; a forecast or NaN for a pruned one; else NaN.
        constraints: Shape (n, k); feasible at or below 0; NaN where not reported.
        outdated: Rows from before a parameter was added or dropped.
        provisional: Whether forecasts count as measured, for want of a completed trial.
    """

    domain: Domain
    numbers: Ints
    points: Floats
    values: Floats
    pruned: Mask
    constraints: Floats
    outdated: Mask
    provisional: bool = False

    def __len__(self) -> int:
        return len(self.numbers)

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
        completed = ~self.pruned & (self.values < np.inf)
        limit = _penalty_limit(self.values[completed & np.isfinite(self.values)])
        return np.where(self.pruned, np.isnan(self.values), ~(self.values < limit))

    @cached_property
    def barren(self) -> Mask:
        """Rows that failed, or that share the very worst value, as under a mild penalty."""
        values = np.where(self.measured, self.values, -np.inf)
        worst = self.measured & (values == values.max(initial=-np.inf))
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

    @property
    def trusted_values(self) -> Floats:
        """Finite values for the measured rows, with lucky ones set to their neighbours' level.

        A value is lucky if it is a spike, although another trial has come very near to it.
        """
        return self._screened[0]

    @property
    def unprobed_spike(self) -> int | None:
        """The best row, if it is a spike and no trial has come very near to it yet."""
        return self._screened[1]

    @cached_property
    def _screened(self) -> tuple[Floats, int | None]:
        values = self.values.copy()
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
        return np.where(self.eligible, self.trusted_values, np.inf)

    @cached_property
    def best(self) -> int:
        """The best row; failing an eligible one, the least infeasible. Needs a measured row."""
        if self.eligible.any():
            return int(np.argmin(self.ranks))
        keys = (self.trusted_values, self.violation, ~self.current, ~self.measured)
        return int(np.lexsort(keys)[0])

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
