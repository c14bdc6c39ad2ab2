"""Learns a range that depends on other parameters, from the ranges that past trials had.

A bound is a formula where one fits exactly, as for ``2**depth`` or ``1 - a - b``, and else a table
of what has been seen. A wrong rule mends itself: the trial clips the proposal to its true range,
which then contradicts the rule. Everything here is in the parameters' own units.
"""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.distance import cdist

from optuna_contraction.core.arrays import Floats, Ints, Mask
from optuna_contraction.core.space.axis import Axis

_WINDOWS = (2000, 40, 12)  # The newest trials that a rule must explain. The user's code may change.
_MAX_TERMS, _MAX_KEYS = 6, 3
_N_COMPARED, _MAX_ENTRIES = 80, 300  # Bound the cost of finding a table, and of reading it.
_FEW_VALUES = 16
_EXACT = 1e-10


@dataclass(frozen=True, eq=False)
class Formula:
    """An affine function of values and their logarithms; with a ``shift``, exp of that less it."""

    columns: Ints
    weights: Floats
    offset: float
    shift: float | None

    def __call__(self, values: Floats) -> Floats:
        result = _with_logs(values)[:, self.columns] @ self.weights + self.offset
        return np.asarray(result if self.shift is None else np.exp(result) - self.shift)


@dataclass(frozen=True, eq=False)
class Lookup:
    """An upper bound that rises with each key of slope 1, and falls with each of slope -1.

    Between the entries it gives what they guarantee. A key of slope 0 has no order.
    """

    axes: Ints
    slopes: Floats
    keys: Floats
    bounds: Floats

    def __call__(self, values: Floats) -> Floats:
        keys, below = values[:, self.axes], np.ones((len(values), len(self.keys)), dtype=bool)
        for k, slope in enumerate(self.slopes):
            below &= _precedes(self.keys[:, k], keys[:, k], slope).T
        result = np.where(below, self.bounds, -np.inf).max(axis=1)
        unknown = ~below.any(axis=1)
        if not self.slopes.all() and unknown.any():
            result[unknown] = self.bounds[cdist(keys[unknown], self.keys).argmin(axis=1)]
        return np.asarray(result)


@dataclass(frozen=True, eq=False)
class Bounds:
    """The range of the ``child`` axis. Its low end is learnt as an upper bound of its negative."""

    child: int
    negated_low: Formula | Lookup
    high: Formula | Lookup

    def at(self, axis: Axis, values: Floats) -> tuple[Floats, Floats]:
        """The ends for each row of ``values``: within the ``axis``, and on its grid."""
        low = np.clip(np.nan_to_num(-self.negated_low(values), nan=axis.low), axis.low, axis.high)
        high = np.clip(np.nan_to_num(self.high(values), nan=axis.high), axis.low, axis.high)
        if axis.step:
            low = axis.low + np.ceil((low - axis.low) / axis.step - 1e-6) * axis.step
            high = axis.low + np.floor((high - axis.low) / axis.step + 1e-6) * axis.step
        # Where a table knows nothing of one end, the other is the only sure value.
        if isinstance(self.high, Formula):
            return np.minimum(low, high), high
        return low, np.maximum(low, high)


def learn_bounds(
    axes: Sequence[Axis], values: Floats, ranges: Mapping[int, Floats]
) -> tuple[tuple[Bounds, ...], Mask]:
    """Explains the (low, high) rows of each axis in ``ranges``, given oldest first.

    Returns the rules, parents before children, and which rows contradict them.
    """
    rules: list[Bounds] = []
    pending, stale = dict(ranges), list[int]()
    while pending:
        for window, tables, j in itertools.product(_WINDOWS, (False, True), pending):
            rows = np.flatnonzero(~np.isnan(pending[j][:, 0]))[-window:]
            known = np.asarray(np.isfinite(values[rows]).all(axis=0))
            known[list(pending)] = False
            parents = np.where(known, values[rows], np.nan)
            low, high = (
                _rule(axes, parents, end, tables) for end in (pending[j][rows] * [-1, 1]).T
            )
            if low is not None and high is not None:
                break
        else:
            break
        rules.append(Bounds(j, low, high))
        del pending[j]
        if window < _WINDOWS[0]:
            least, most = rules[-1].at(axes[j], values[: rows[0]])
            own = values[: rows[0], j]
            stale += np.flatnonzero((own < least) | (own > most)).tolist()
    return tuple(rules), np.isin(np.arange(len(values)), stale)


def _rule(
    axes: Sequence[Axis], values: Floats, ends: Floats, tables: bool
) -> Formula | Lookup | None:
    if not len(ends):
        return None
    return _formula(values, ends) or (_lookup(axes, values, ends) if tables else None)


def _with_logs(values: Floats) -> Floats:
    with np.errstate(all="ignore"):
        return np.hstack([values, np.log(values)])


def _formula(values: Floats, ends: Floats) -> Formula | None:
    """Forward selection. A formula must hold on two more distinct points than it has terms."""
    terms = _with_logs(values)
    usable = np.flatnonzero(np.isfinite(terms).all(axis=0))
    for shift in (None, 0.0, 1.0) if ends.min() > 0 else (None,):
        target = ends if shift is None else np.log(ends + shift)
        left, others = target - target.mean(), terms[:, usable] - terms[:, usable].mean(axis=0)
        least, chosen = 1e-18 * (others**2).sum(axis=0) + 1e-300, list[int]()
        tolerance = _EXACT * np.abs(target).max()
        while np.abs(left).max() > tolerance and len(chosen) < min(_MAX_TERMS, len(usable)):
            norms = np.maximum((others**2).sum(axis=0), least)
            best = int(np.argmax((left @ others) ** 2 / norms))
            direction = others[:, best] / np.sqrt(norms[best])
            left = left - direction * (direction @ left)
            others = others - np.outer(direction, direction @ others)
            chosen.append(int(usable[best]))
        columns = np.unique(np.array(chosen, dtype=int))
        if np.abs(left).max() > tolerance:
            continue
        if not chosen:
            return Formula(columns, np.zeros(0), float(ends[0]), None)
        if len(np.unique(terms[:, columns], axis=0)) >= len(columns) + 2:
            design = np.column_stack([terms[:, columns], np.ones(len(ends))])
            weights = np.linalg.lstsq(design, target, rcond=None)[0]
            return Formula(columns, weights[:-1], float(weights[-1]), shift)
    return None


def _precedes(first: Floats, second: Floats, slope: float) -> Mask:
    offsets = second - first[:, None]
    return np.asarray(slope * offsets >= 0 if slope else offsets == 0)


def _lookup(axes: Sequence[Axis], values: Floats, ends: Floats) -> Lookup | None:
    """Greedily picks keys until no trial that precedes another in all of them has more room."""
    # One row for each bound keeps what a search that has settled down would crowd out.
    firsts = np.sort(np.unique(ends, return_index=True)[1])[:_N_COMPARED]
    rows = np.union1d(firsts, np.arange(len(ends))[-_N_COMPARED:])
    options = [
        (j, slope)
        for slope in (1.0, -1.0, 0.0)
        for j in np.flatnonzero(~np.isnan(values[0])).tolist()
        if (
            not axes[j].categorical if slope else axes[j].categorical or axes[j].size <= _FEW_VALUES
        )
    ]
    orders = [_precedes(values[rows, j], values[rows, j], slope) for j, slope in options]
    wrong, chosen = ends[rows, None] > ends[rows], list[tuple[int, float]]()
    while wrong.any() and options and len(chosen) < _MAX_KEYS:
        best = int(np.argmin([np.count_nonzero(wrong & order) for order in orders]))
        wrong &= orders[best]
        chosen.append(options[best])
    if wrong.any():
        return None
    parents, slopes = map(np.array, zip(*chosen, strict=True))
    newest = np.sort(np.unique(values[::-1, parents], axis=0, return_index=True)[1])
    entries = np.union1d(firsts, len(ends) - 1 - newest[:_MAX_ENTRIES])
    table = Lookup(parents, slopes, values[np.ix_(entries, parents)], ends[entries])

    def fits(table: Lookup) -> bool:
        return bool((table(values[entries]) == ends[entries]).all())

    # A key without order explains most, but guesses between its entries. So order it if that fits.
    for k, slope in itertools.product(range(len(parents)), (1.0, -1.0)):
        if not table.slopes[k] and not axes[parents[k]].categorical:
            ordered = replace(table, slopes=np.where(parents == parents[k], slope, table.slopes))
            table = ordered if fits(ordered) else table
    return table if fits(table) else None
