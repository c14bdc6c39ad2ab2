"""Learns when each parameter is active, from which parameters past trials asked for.

Optuna's search spaces are defined by running them, so conditions are never declared. A wrong
rule mends itself: a value is proposed for every axis anyway, and the next trial that
contradicts the rule replaces it.
"""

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


def learn_conditions(
    axes: Sequence[Axis], points: Floats, whole: Mask
) -> tuple[tuple[Condition, ...], Mask]:
    """Explains the NaNs in points, given oldest first.

    Args:
        whole: The rows that completed. Any other may have stopped before it asked for everything.

    Returns:
        The conditions, parents before children, and which rows predate the adding or dropping of a
        parameter in their part of the space.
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
        stepped = [term for term in candidates if axes[term.parent].step]
        terms, older = _explain(children[0], candidates, stepped, points, whole)
        outdated |= older
        if terms:
            conditions.append(Condition(tuple(children), terms))
    return tuple(conditions), outdated


def _explain(
    child: int, candidates: list[Term], stepped: list[Term], points: Floats, whole: Mask
) -> tuple[tuple[Term, ...], Mask]:
    """The terms of the simplest explanation for a child's absences, and the rows it outdates."""
    rows = ~np.isnan(points[:, child])
    none = np.zeros(len(points), dtype=bool)
    # A branch whose trials all stop early shows only in them, so their absences count if they fit.
    missing = points[whole & ~rows]
    terms = _conjunction(stepped, points[~rows], 1) or _conjunction(stepped, missing, 1)
    if terms or not len(missing):
        return terms, none
    edit = _edit(child, (), points, whole)
    if edit is None and (terms := _conjunction(candidates, missing, _MAX_TERMS)):
        return terms, none
    edits = (_edit(child, (term,), points, whole) for term in stepped)
    return edit or next(filter(None, edits), ((), none))


def _edit(
    child: int, scope: tuple[Term, ...], points: Floats, whole: Mask
) -> tuple[tuple[Term, ...], Mask] | None:
    """As ``_explain``, if the user has added or dropped the child where the ``scope`` holds."""
    within = np.ones(len(points), dtype=bool)
    for term in scope:
        within &= term.holds(points)
    asked = ~np.isnan(points[:, child])
    rows = np.flatnonzero(within & (whole | asked))
    changes = np.flatnonzero(np.diff(asked[rows]))
    if len(changes) != 1:
        return None
    added, later = asked[rows[-1]], np.arange(len(points)) > rows[changes[0]]
    if np.count_nonzero(within & whole & later) < (1 if added else _ABSENCES_TO_DROP):
        return scope, np.zeros_like(later)
    return scope if added else (Term(child, ()),), within & ~later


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


def _conjunction(candidates: list[Term], unexplained: Floats, max_terms: int) -> tuple[Term, ...]:
    """Greedily picks terms that together hold at no ``unexplained`` point, or else none."""
    terms: list[Term] = []
    while candidates and len(unexplained) and len(terms) < max_terms:
        terms.append(min(candidates, key=lambda term: int(term.holds(unexplained).sum())))
        unexplained = unexplained[terms[-1].holds(unexplained)]
    return () if len(unexplained) else tuple(terms)
