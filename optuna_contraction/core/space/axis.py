"""One parameter's range, and its map to and from [0, 1]."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from optuna_contraction.core.arrays import Floats, Ints, Mask


@dataclass(frozen=True)
class Axis:
    """A range of numbers, or the indices ``0..high`` of unordered choices.

    A stepped range is widened by half a step at each end, so that a uniform coordinate
    gives the end values a whole cell each.

    Attributes:
        ranks: For choices that have an order, each one's place in it.
    """

    low: float
    high: float
    log: bool = False
    step: float | None = None
    categorical: bool = False
    ranks: tuple[int, ...] = ()

    @classmethod
    def choices(cls, count: int, ranks: tuple[int, ...] = ()) -> Axis:
        return cls(0.0, count - 1.0, step=1.0, categorical=True, ranks=ranks)

    @cached_property
    def size(self) -> float:
        """How many values the axis has; infinite without a step."""
        return round((self.high - self.low) / self.step) + 1 if self.step else math.inf

    @cached_property
    def _ends(self) -> tuple[float, float]:
        margin = (self.step or 0.0) / 2
        low, high = self.low - margin, self.high + margin
        return (math.log(low), math.log(high)) if self.log else (low, high)

    def to_unit(self, values: Floats) -> Floats:
        low, high = self._ends
        if high / 2 == low / 2 and self.low < self.high:  # Neighbouring floats.
            return (values - self.low) / (self.high - self.low)
        # Halving first keeps a range as wide as the floats from overflowing.
        return ((np.log(values) if self.log else values) / 2 - low / 2) / (high / 2 - low / 2)

    def from_unit(self, units: Floats) -> Floats:
        """Returns valid values: on the step grid, in range, and exact at the bounds."""
        low, high = self._ends
        values = low * (1 - units) + high * units
        if self.log:
            values = np.exp(values)
        if self.step:
            values = self.low + np.rint((values - self.low) / self.step) * self.step
        else:
            values = np.where(units <= 0, self.low, np.where(units >= 1, self.high, values))
        return np.minimum(np.maximum(values, self.low), self.high)

    def in_order(self, units: Floats) -> Floats:
        """For choices with ``ranks``: the coordinates they would have if listed in that order."""
        return _permuted(units, np.array(self.ranks))

    def as_listed(self, units: Floats) -> Floats:
        """The inverse of ``in_order``, to the middle of a cell."""
        return _permuted(units, np.argsort(self.ranks))

    def toward_middle(self, units: Floats, spread: float) -> Floats:
        """Squeezes coordinates into the middle share ``spread``, if the values have an order."""
        if spread == 1 or (self.categorical and not self.ranks):
            return units
        units = units + (1 - spread) * (0.5 - units)
        return self.as_listed(units) if self.ranks else units

    def is_central(self, units: Floats, spread: float) -> Mask:
        """Which coordinates ``toward_middle`` can lead to. Inactive ones count too."""
        if self.categorical and not self.ranks:
            return np.ones(len(units), dtype=bool)
        places = self.in_order(np.nan_to_num(units)) if self.ranks else units
        low, high = self.to_unit(self.from_unit(0.5 + np.array([-spread, spread]) / 2))
        return np.asarray(~((places < low - 1e-9) | (places > high + 1e-9)) | np.isnan(units))

    def shifted(self, units: Floats, steps: Floats) -> Floats:
        """Moves along a stepped axis by whole steps, stopping at its ends."""
        values = self.from_unit(units) + steps * (self.step or 0.0)
        return self.to_unit(np.clip(values, self.low, self.high))

    def within(self, units: Floats, low: Floats, high: Floats, clip: bool) -> Floats:
        """Brings each coordinate between its own two values, by clipping or by mirroring."""
        half = (self.step or 0.0) / 2
        start, end = self.to_unit(low - half), self.to_unit(high + half)
        width = np.maximum(end - start, 1e-300)
        outside = (units < start - 1e-9) | (units > end + 1e-9)
        if not clip:
            units = np.where(outside, end - np.abs((units - start) % (2 * width) - width), units)
        # A learnt bound is rounded, and a float must not fall just beyond the true one.
        slack = 0.0 if self.step else np.minimum(1e-12 * (self.high - self.low), (high - low) / 2)
        low, high = low + slack * (low > self.low), high - slack * (high < self.high)
        return self.to_unit(np.clip(self.from_unit(units), low, high))


def _permuted(units: Floats, places: Ints) -> Floats:
    cells = np.minimum(units * len(places), len(places) - 1).astype(int)
    return np.asarray((places[cells] + 0.5) / len(places))
