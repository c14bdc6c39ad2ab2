"""The distributions that one parameter has had, and the one to search now."""

import bisect
import math
from functools import cached_property

import numpy as np
from optuna.distributions import BaseDistribution, FloatDistribution, IntDistribution

_CHANGES, _USES = 3, 50  # A range that changes so often within so many trials depends on others.
_N_WIDTHS, _SKEW = 16, 3.0

Numeric = FloatDistribution | IntDistribution


class RangeHistory:
    """The range to search is the newest, unless it moves. Then it is the hull of them all."""

    def __init__(self) -> None:
        self._newest: tuple[int, BaseDistribution] | None = None
        self._uses: list[tuple[int, float, float, float]] = []  # Number, low, high, step.
        self._ends: set[tuple[float, ...]] = set()

    def add(self, number: int, distribution: BaseDistribution) -> None:
        if self._newest is None or number > self._newest[0]:
            self._newest = number, distribution
        if isinstance(distribution, Numeric):
            ends = distribution.low, distribution.high, distribution.step or 0.0
            bisect.insort(self._uses, (number, *ends))
            self._ends.add(ends)
            vars(self).pop("_moving", None)

    @cached_property
    def _moving(self) -> tuple[Numeric, bool] | None:
        """The hull, and whether the ranges grow by factors, as ``2**depth`` does."""
        assert self._newest is not None
        newest = self._newest[1]
        if len(self._ends) < 2 or not isinstance(newest, Numeric):
            return None
        uses = np.array(self._uses, dtype=float)[:, 1:]
        changes = np.flatnonzero((uses[1:] != uses[:-1]).any(axis=1))
        if not (changes[_CHANGES - 1 :] - changes[: 1 - _CHANGES] < _USES).any():
            return None
        low, high = float(uses[:, 0].min()), float(uses[:, 1].max())
        log, step = newest.log and low > 0, newest.step
        if step and not np.allclose((offsets := (uses[:, :2] - low) / step), offsets.round()):
            step = None
        widths = (uses[:, 1] - uses[:, 0])[np.append(0, changes + 1)]
        widths = np.unique(widths[:_N_WIDTHS])
        anchored = low > (step or 0.0) / 2 and np.ptp(uses[:, 1]) > 2 * np.ptp(uses[:, 0])
        skewed = bool(anchored and _SKEW * np.median(widths) < high - low)
        if isinstance(newest, IntDistribution):
            return IntDistribution(math.floor(low), math.ceil(high), log, int(step or 1)), skewed
        return FloatDistribution(low, high, log, step), skewed

    def current(self) -> BaseDistribution:
        assert self._newest is not None
        return self._newest[1] if self._moving is None else self._moving[0]

    @property
    def moves(self) -> bool:
        return self._moving is not None

    @property
    def grows_by_factors(self) -> bool:
        return self._moving is not None and self._moving[1]
