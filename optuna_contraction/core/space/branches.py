"""A choice between models that share no parameter, and each model's space as one of its own."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np
from scipy.sparse.csgraph import connected_components

from optuna_contraction.core.arrays import Floats, Ints, Mask
from optuna_contraction.core.space.axis import Axis
from optuna_contraction.core.space.conditions import Condition, Term
from optuna_contraction.core.space.domain import Domain
from optuna_contraction.core.space.observations import Observations


@dataclass(frozen=True, eq=False)
class Branch:
    """The part of the ``whole`` space in which the ``fork`` axis has one of some ``choices``.

    Attributes:
        axes: Those that can be active there. The fork is one of them if it has a choice left.
    """

    whole: Domain
    fork: int
    choices: Ints
    axes: Ints

    @cached_property
    def domain(self) -> Domain:
        """Of its ``axes``, with the conditions among them and no other restriction."""
        whole, places = self.whole, {j: place for place, j in enumerate(self.axes.tolist())}
        axes = [
            Axis.choices(len(self.choices)) if j == self.fork else whole.axes[j] for j in places
        ]
        conditions = []
        for condition in whole.conditions:
            terms = [self._own(t, places[t.parent]) for t in condition.terms if t.parent in places]
            if terms and condition.children[0] in places:
                children = tuple(places[j] for j in condition.children)
                conditions.append(Condition(children, tuple(terms)))
        decimals = tuple((places[j], digits) for j, digits in whole.decimals if j in places)
        return Domain(tuple(axes), tuple(conditions), decimals=decimals)

    def _own(self, term: Term, parent: int) -> Term:
        if term.parent != self.fork:
            return Term(parent, term.intervals)
        size = len(self.choices)
        held = np.flatnonzero(_choices_within(self.whole, term)[self.choices]).tolist()
        return Term(parent, tuple((k / size, (k + 1) / size) for k in held))

    def holds(self, points: Floats) -> Mask:
        return np.isin(points[:, self.fork] // self.whole.cells[self.fork], self.choices)

    def lowered(self, points: Floats) -> Floats:
        """Points that it holds, in its ``domain``."""
        choices, points = points[:, self.fork] // self.whole.cells[self.fork], points.copy()
        points[:, self.fork] = (np.searchsorted(self.choices, choices) + 0.5) / len(self.choices)
        return points[:, self.axes]

    def lifted(self, point: Floats, rng: np.random.Generator) -> Floats:
        """A snapped point of its ``domain`` in the whole space. Other axes may yet prove active."""
        lifted = rng.random(self.whole.dim)
        lifted[self.axes] = point
        choice = self.choices[int(lifted[self.fork] * len(self.choices))]
        lifted[self.fork] = (choice + 0.5) * self.whole.cells[self.fork]
        return np.asarray(self.whole.snap(lifted[None])[0])

    def view(self, seen: Observations) -> Observations:
        """Its own trials, as if they were a study of its ``domain``."""
        own = seen.only(np.flatnonzero(self.holds(seen.points) & seen.current))
        own = replace(own, domain=self.domain, points=self.lowered(own.points), provisional=False)
        return own if own.measured.any() else replace(own, provisional=True)


@lru_cache(maxsize=4)
def branches_of(domain: Domain) -> tuple[Branch, ...]:
    """Two or more, or none. The fork is a categorical that every trial asks for.

    Choices that share an axis are one branch: what one shows of that axis often serves the other.
    """
    children = {j for condition in domain.conditions for j in condition.children}
    forks = [j for j in sorted(domain.parents - children) if domain.axes[j].categorical]
    return next((split for j in forks if len(split := _split(domain, j)) > 1), ())


def _split(domain: Domain, fork: int) -> tuple[Branch, ...]:
    possible = np.ones((int(domain.axes[fork].size), domain.dim), dtype=bool)
    for condition in domain.conditions:
        for term in condition.terms:
            if term.parent == fork:
                holds = _choices_within(domain, term)
            else:
                holds = possible[:, term.parent] & bool(term.intervals)
            possible[:, condition.children] &= holds[:, None]
    possible[:, fork] = False
    patterns, pattern_of = np.unique(possible, axis=0, return_inverse=True)
    count, groups = connected_components(patterns @ patterns.T)
    branches = []
    for group in range(count):
        choices = np.flatnonzero(groups[pattern_of.ravel()] == group)
        active = np.asarray(possible[choices].any(axis=0))
        active[fork] = len(choices) > 1
        branches.append(Branch(domain, fork, choices, np.flatnonzero(active)))
    return tuple(branches)


def _choices_within(domain: Domain, term: Term) -> Mask:
    """For each choice of a term's categorical parent, whether the term holds."""
    size = int(domain.axes[term.parent].size)
    return replace(term, parent=0).holds((np.arange(size)[:, None] + 0.5) / size)
