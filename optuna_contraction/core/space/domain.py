"""The whole search space: which points are valid, and how the model sees them."""

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from optuna_contraction.core.arrays import Floats, Ints, Mask
from optuna_contraction.core.space.axis import Axis
from optuna_contraction.core.space.bounds import Bounds
from optuna_contraction.core.space.conditions import Condition

LEEWAY = 1e-6  # By so much others' points on a linear restriction's boundary may round past it.
_OFF_LINE = 0.2  # Of the line's length: how far apart ordered choices are besides. In format 2.
_GRID_CHUNK = 4096
_GRID_CHUNKS = 64
_MOST_MOVES = 128  # Axes, or choices of one. All of them would cost their number squared.
_BLOCK, _BLOCK_CELLS = 2048, 2**20


@dataclass(frozen=True)
class Domain:
    """The unit cube with its grids, conditions and known restrictions.

    Attributes:
        bounds: The ranges that depend on other axes, parents first.
        decimals: (axis, digits) pairs for values that are rounded, but have no even step.
        pinned: (axis, coordinate) pairs that the caller has fixed for this proposal.
        linear: Rows ``(*a, b)``, each demanding ``a @ point <= b``.
    """

    axes: tuple[Axis, ...]
    conditions: tuple[Condition, ...] = ()
    bounds: tuple[Bounds, ...] = ()
    decimals: tuple[tuple[int, int], ...] = ()
    pinned: tuple[tuple[int, float], ...] = ()
    linear: tuple[tuple[float, ...], ...] = ()

    @property
    def dim(self) -> int:
        return len(self.axes)

    @cached_property
    def numeric(self) -> Ints:
        return np.flatnonzero([not axis.categorical for axis in self.axes])

    @cached_property
    def categorical(self) -> Ints:
        return np.flatnonzero([axis.categorical for axis in self.axes])

    @cached_property
    def stepped(self) -> Ints:
        """The axes with a grid, categorical ones included."""
        return np.flatnonzero([axis.step is not None for axis in self.axes])

    @cached_property
    def cells(self) -> Floats:
        """The mean width of a grid cell on each axis; 0 without a grid."""
        return np.array([1 / axis.size for axis in self.axes])

    @cached_property
    def _even(self) -> Ints:
        return np.flatnonzero([axis.step is not None and not axis.log for axis in self.axes])

    @cached_property
    def _uneven(self) -> list[int]:
        """Logarithmic grids, and ranges so narrow that the floats in them are a grid."""
        return [
            j
            for j, axis in enumerate(self.axes)
            if (axis.log if axis.step else math.ulp(axis.high) > 1e-9 * (axis.high - axis.low))
        ]

    @cached_property
    def feature_axes(self) -> Ints:
        """The axis behind each feature. Numeric axes come first, one feature each."""
        sizes = [int(self.axes[j].size) for j in self.categorical]
        return np.concatenate([self.numeric, np.repeat(self.categorical, sizes)])

    @cached_property
    def _first_features(self) -> Ints:
        """Of each categorical axis."""
        return len(self.numeric) + np.searchsorted(
            self.feature_axes[len(self.numeric) :], self.categorical
        )

    @cached_property
    def parents(self) -> frozenset[int]:
        """The axes that decide whether others are active."""
        return frozenset(term.parent for condition in self.conditions for term in condition.terms)

    @cached_property
    def orderable(self) -> tuple[int, ...]:
        """The categorical axes whose choices have an order."""
        return tuple(j for j, axis in enumerate(self.axes) if axis.ranks)

    def lined_up(self, offsets: Floats, ordered: tuple[int, ...]) -> Floats:
        """Differences of features, with the choices of the ``ordered`` axes nearly on a line.

        The line runs along (1, ..., 1), in which no two one-hot choices differ.
        """
        offsets = offsets.copy()
        for j in ordered:
            block, places = self._lines[j]
            along = offsets[:, block] @ places
            offsets[:, block] = _OFF_LINE * offsets[:, block] + along[:, None]
        return offsets

    @cached_property
    def _lines(self) -> dict[int, tuple[slice, Floats]]:
        lines = {}
        for j in self.orderable:
            first, ranks = int(np.argmax(self.feature_axes == j)), np.array(self.axes[j].ranks)
            places = (ranks / ranks.max() - 0.5) * np.sqrt(2 / len(ranks))
            lines[j] = slice(first, first + len(ranks)), places
        return lines

    def snap(self, points: Floats, clip: bool = False) -> Floats:
        """The nearest points that lie in the cube, on the grids and on the pins.

        A value beyond its dependent range is mirrored into it, or random points would pile up on
        the bound. With ``clip`` it is put on the bound.
        """
        points = np.minimum(np.maximum(points, 0.0), 1.0)
        if len(self.stepped):
            cells = self.cells[self._even]
            index = np.minimum(np.floor(points[:, self._even] / cells), np.rint(1 / cells) - 1)
            points[:, self._even] = (index + 0.5) * cells
        for j in self._uneven:
            points[:, j] = self.axes[j].to_unit(self.axes[j].from_unit(points[:, j])).clip(0, 1)
        for j, digits in self.decimals:
            points[:, j] = self.axes[j].to_unit(self.axes[j].from_unit(points[:, j]).round(digits))
        for pin, coordinate in self.pinned:
            points[:, pin] = coordinate
        for rule in self.bounds:
            if rule.child not in dict(self.pinned):
                axis, units = self.axes[rule.child], points[:, rule.child]
                points[:, rule.child] = axis.within(units, *self.range_at(rule, points), clip)
        return points

    def values(self, points: Floats) -> Floats:
        """In the parameters' own units."""
        return np.column_stack([axis.from_unit(points[:, j]) for j, axis in enumerate(self.axes)])

    def range_at(self, rule: Bounds, points: Floats) -> tuple[Floats, Floats]:
        return rule.at(self.axes[rule.child], self.values(points))

    def reaches(self, points: Floats) -> Mask:
        """Which points keep the linear restrictions and their active axes' dependent ranges."""
        admitted = self.admits_snapped(points)
        if not self.bounds:
            return admitted
        children = [rule.child for rule in self.bounds]
        free = replace(self, bounds=()).snap(points)
        moves = self.deactivate(self.snap(points, clip=True)) - free
        return np.asarray(admitted & ~(np.abs(moves[:, children]) > 1e-9).any(axis=1))

    def deactivate(self, points: Floats) -> Floats:
        """Blanks the coordinates that a trial at each point would not ask for."""
        if self.conditions:
            points = points.copy()
        for condition in self.conditions:
            active = np.logical_and.reduce([term.holds(points) for term in condition.terms])
            points[np.ix_(~active, condition.children)] = np.nan
        return points

    def choosing(self, points: Floats, axis: int, coordinate: float) -> Floats:
        """The snapped points with this choice, without those at which it would not be asked for."""
        points = self.snap(np.where(np.arange(self.dim) == axis, coordinate, points))
        return np.asarray(points[~np.isnan(self.deactivate(points)[:, axis])])

    def embed(self, points: Floats) -> Floats:
        """Returns features. An inactive number sits mid-range; two choices are 1 apart."""
        points = self.deactivate(points)
        return self.embed_observed(points)

    def embed_observed(self, points: Floats) -> Floats:
        """As ``embed``, for points whose inactive coordinates are already NaN."""
        inactive = np.isnan(points)
        features = np.where(inactive, 0.5, points) if inactive.any() else points
        if not len(self.categorical):
            return features
        result = np.zeros((len(points), len(self.feature_axes)))
        result[:, : len(self.numeric)] = features[:, self.numeric]
        rows, places = np.nonzero(~inactive[:, self.categorical])
        owners = self.categorical[places]
        cells = self.cells[owners]
        choices = np.minimum(points[rows, owners], 1 - cells / 2) // cells
        result[rows, self._first_features[places] + choices.astype(int)] = 0.5**0.5
        return result

    def admits(self, points: Floats) -> Mask:
        """Which points keep the linear restrictions."""
        return self.violation(points) <= 0

    def admits_snapped(self, points: Floats) -> Mask:
        """Which points keep them once they are snapped to the grid."""
        return self.admits(self.snap(points) if self.linear else points)

    def violation(self, points: Floats) -> Floats:
        """The most by which each point breaks a linear restriction; at most 0 if it breaks none."""
        if not self.linear:
            return np.full(len(points), -np.inf)
        rows = np.array(self.linear)
        return np.asarray((np.nan_to_num(points) @ rows[:, :-1].T - rows[:, -1]).max(axis=1))

    def neighbours(self, point: Floats, rng: np.random.Generator) -> Floats:
        """The points one step or one choice from ``point``, or a few hundred of them."""
        blocks = [np.empty((0, self.dim))]
        for j in _some(self.stepped, rng):
            axis = self.axes[j]
            if axis.categorical:
                moved: Floats = (_some(np.arange(int(axis.size)), rng) + 0.5) / axis.size
            else:
                moved = axis.shifted(point[j : j + 1], np.array([-1.0, 1.0]))
            blocks.append(np.repeat(point[None], len(moved), axis=0))
            blocks[-1][:, j] = moved
        return _some(np.vstack(blocks), rng, 4 * _MOST_MOVES)

    def in_blocks[A: NDArray[Any]](self, function: Callable[[Floats], A], points: Floats) -> A:
        """Applies a function of features to the snapped ``points``, in bounded memory."""
        size = min(_BLOCK, 1 + _BLOCK_CELLS // max(len(self.feature_axes), 1))
        blocks = (self.snap(points[i : i + size]) for i in range(0, len(points) or 1, size))
        return cast(A, np.concatenate([function(self.embed(block)) for block in blocks]))

    def grid(self) -> Iterator[Floats]:
        """Yields the first quarter million points of the grid in blocks, for a last search.

        A continuous axis contributes its two ends.
        """
        columns = []
        for axis in self.axes:
            values = axis.low + np.arange(min(axis.size, 65536)) * (axis.step or 0.0)
            columns.append(axis.to_unit(values).tolist() if axis.step else [0.0, 1.0])
        product = itertools.product(*columns)
        for _ in range(_GRID_CHUNKS):
            block = list(itertools.islice(product, _GRID_CHUNK))
            if not block:
                return
            yield np.array(block)


def _some[A: NDArray[Any]](items: A, rng: np.random.Generator, most: int = _MOST_MOVES) -> A:
    return items if len(items) <= most else cast(A, rng.permutation(items)[:most])
