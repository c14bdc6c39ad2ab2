"""Learns when each parameter is active, from which parameters past trials asked for.

Optuna's search spaces are defined by running them, so conditions are never declared. A wrong
rule mends itself: a value is proposed for every axis anyway, and the next trial that
contradicts the rule replaces it.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from optuna_contraction.core.arrays import Floats, Mask
from optuna_contraction.core.space.axis import Axis

_MAX_TERMS = 3
_ABSENCES_TO_DROP = 2  # One trial that returns early does not drop a parameter.


@dataclass(frozen=True)
class Term:
    """The ``parent`` axis is active and within one of the closed ``intervals``."""

    parent: int
    intervals: tuple[tuple[float, float], ...]

    def holds(self, points: Floats) -> Mask:
        column = points[:, self.parent]
        result = np.zeros(len(points), dtype=bool)
        for low, high in self.intervals:
            result |= (column >= low) & (column <= high)
        return result


@dataclass(frozen=True)
class Condition:
    """The ``children`` are active where all ``terms`` hold."""

    children: tuple[int, ...]
    terms: tuple[Term, ...]


def learn_conditions(axes: Sequence[Axis], points: Floats) -> tuple[tuple[Condition, ...], Mask]:
    """Explains the NaNs in completed points, given oldest first.

    Returns the conditions, parents before children, and which rows predate the adding or
    dropping of a parameter.
    """
    active = ~np.isnan(points)
    counts = active.sum(axis=0)
    groups: dict[bytes, list[int]] = {}
    for j in np.argsort(-counts, kind="stable"):
        if 0 < counts[j] < len(points):
            groups.setdefault(active[:, j].tobytes(), []).append(int(j))
    conditions = []
    outdated = np.zeros(len(points), dtype=bool)
    for children in groups.values():
        rows = active[:, children[0]]
        parents = [j for j in range(len(axes)) if counts[j] > rows.sum() and active[rows, j].all()]
        parents.sort(key=lambda j: (not axes[j].categorical, axes[j].size))
        candidates = [_enclosing_term(axes[j], j, points[:, j], rows) for j in parents]
        terms = _conjunction([t for t in candidates if axes[t.parent].step], points, rows, 1)
        if terms is None and (np.diff(rows.astype(int)) != 0).sum() == 1:
            if rows[-1]:
                outdated |= ~rows
            elif (~rows).sum() >= _ABSENCES_TO_DROP:
                outdated |= rows
                terms = (Term(children[0], ()),)
        elif terms is None:
            terms = _conjunction(candidates, points, rows, _MAX_TERMS)
        if terms is not None:
            conditions.append(Condition(tuple(children), terms))
    return tuple(conditions), outdated


def _enclosing_term(axis: Axis, parent: int, column: Floats, rows: Mask) -> Term:
    """The term on ``parent`` that holds on all ``rows`` and on few others."""
    if axis.categorical:
        cells = np.unique(np.floor(column[rows] * axis.size)).tolist()
        return Term(parent, tuple((c / axis.size, (c + 1) / axis.size) for c in cells))
    low, high = column[rows].min(), column[rows].max()
    below, above = column[column < low], column[column > high]
    start = (low + below.max()) / 2 if len(below) else -np.inf
    end = (high + above.min()) / 2 if len(above) else np.inf
    return Term(parent, ((float(start), float(end)),))


def _conjunction(
    candidates: list[Term], points: Floats, rows: Mask, max_terms: int
) -> tuple[Term, ...] | None:
    """Greedily picks terms that together hold on ``rows`` alone, if there are such."""
    unexplained = points[~rows]
    terms: list[Term] = []
    while candidates and len(unexplained) and len(terms) < max_terms:
        terms.append(min(candidates, key=lambda term: int(term.holds(unexplained).sum())))
        unexplained = unexplained[terms[-1].holds(unexplained)]
    return None if len(unexplained) else tuple(terms)
