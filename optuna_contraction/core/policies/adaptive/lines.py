"""Audits along one axis at a time, for an objective that is a sum of its parameters' effects.

Such a sum has a basin for every combination of its terms' dips, too many for audits that fill the
space. But each term can be searched alone, on a line through any trial. All lines go through one
early trial, so that they can be read off the trials and need no record.
"""

from typing import NamedTuple

import numpy as np

from optuna_contraction.core.arrays import Floats
from optuna_contraction.core.policies.adaptive import tuning
from optuna_contraction.core.proposals.request import Request
from optuna_contraction.core.proposals.untried import first_untried
from optuna_contraction.core.space.observations import Observations

_SAME = 1e-8  # A coordinate does not come back exactly from its parameter's own units.
_ASIDE = 0.05  # Of a gap: how far from its middle a trial goes if one has failed in it.


class Line(NamedTuple):
    """The trials along an axis, in its order. One that may not be the best has the worst value.

    Attributes:
        missed: The places of failures between two trials that did not fail. They may be accidents,
            and with the worst value they would hide a dip, so they are left out of the rest.
    """

    places: Floats
    values: Floats
    missed: Floats

    @property
    def is_rugged(self) -> bool:
        """Whether it has shown a second dip."""
        slopes = np.sign(np.diff(self.values))
        return bool((np.diff(slopes[slopes != 0]) < 0).any())

    def candidates(self) -> Floats:
        """The ends, then the middles of the gaps, first where the flattest parabola would win.

        That is the rule of STEP (Langerman, Seront and Bersini, 1994).
        """
        heights = self.values - self.values.min()
        roots = np.sqrt(heights + tuning.LINE_MARGIN * np.median(heights))
        steepness = (roots[1:] + roots[:-1]) / np.maximum(np.diff(self.places), _SAME)
        middles = (self.places[1:] + self.places[:-1]) / 2
        again = np.searchsorted(self.places, self.missed) - 1
        middles[again] -= _ASIDE * np.diff(self.places)[again]
        return np.concatenate([[0.0, 1.0], middles[np.argsort(steepness, kind="stable")]])


def line_point(request: Request) -> Floats | None:
    """One of the two trials that test for a sum, or if they found one, a step of its search.

    Nothing here is random, so workers that propose at once would choose the same points.
    """
    seen = request.seen
    pair = None if request.n_racing else _pair(seen)
    if pair is None:
        return None
    base, other = pair
    odd = np.arange(seen.domain.dim) % 2 == 1
    swaps = seen.domain.snap(np.where([odd, ~odd], seen.points[base], seen.points[other]))
    if _adds_up(seen, base, other, swaps):
        return _step(request, base)
    return first_untried(request, swaps, _SAME)


def _pair(seen: Observations) -> tuple[int, int] | None:
    """The best of the first trials and the one farthest from it, if lines can be of use.

    A trial that leaves a parameter out could not be found again, and would be asked for ever.
    """
    dim = seen.domain.dim
    if dim < tuning.LINES_FROM or seen.n_objectives > 1:
        return None
    count = int(tuning.N_EARLY(dim))
    first = np.flatnonzero(seen.eligible)[:count]
    if len(first) < count or np.isnan(seen.points.compress(~seen.outdated, 0)).any():
        return None
    base = int(first[np.argmin(seen.ranks[first])])
    if any(abs(seen.points[base, j] - pin) > _SAME for j, pin in seen.domain.pinned):
        return None
    distances = np.abs(seen.points[first] - seen.points[base]).sum(axis=1)
    return base, int(first[np.argmax(distances)])


def _adds_up(seen: Observations, base: int, other: int, swaps: Floats) -> bool:
    """Whether moving each half of the axes alone explains moving both."""
    effects = np.array([_value_at(seen, swap) for swap in swaps]) - seen.ranks[base]
    unexplained = seen.ranks[other] - seen.ranks[base] - effects.sum()
    return bool(abs(unexplained) < tuning.UNEXPLAINED * np.abs(effects).min())


def _value_at(seen: Observations, point: Floats) -> float:
    """Infinite if untried. Every audit asks, so one axis sifts the trials first."""
    rows = np.flatnonzero(np.abs(seen.points[:, 0] - point[0]) <= _SAME)
    rows = rows[np.abs(seen.points[rows] - point).max(axis=1) <= _SAME]
    return float(seen.ranks[rows].min(initial=np.inf))


def _step(request: Request, base: int) -> Floats | None:
    """The best places of all lines at once if that promises a gain, or else one more on a line."""
    seen, domain = request.seen, request.seen.domain
    lines = _lines(seen, base)
    gain = sum(seen.ranks[base] - line.values.min() for line in lines)
    if seen.ranks[base] - gain < seen.ranks[seen.best]:
        joined = np.array([[line.places[np.argmin(line.values)] for line in lines]])
        point = first_untried(request, domain.snap(joined), _SAME)
        if point is not None:
            return point
    usual = tuning.PER_LINE if any(line.is_rugged for line in lines) else tuning.PER_PLAIN_LINE
    for j, line in sorted(enumerate(lines), key=lambda entry: len(entry[1].places)):
        n_wanted = tuning.PER_RUGGED_LINE if line.is_rugged else usual
        if len(line.places) < min(n_wanted, domain.axes[j].size):
            along = np.arange(domain.dim) == j
            points = np.where(along, line.candidates()[:, None], seen.points[base])
            point = first_untried(request, domain.snap(points), _SAME)
            if point is not None:
                return point
    return None


def _lines(seen: Observations, base: int) -> list[Line]:
    moved = np.abs(seen.points - seen.points[base]) > _SAME
    singles = np.flatnonzero((moved.sum(axis=1) == 1) & seen.current)
    lines = []
    for j in range(seen.domain.dim):
        rows = np.append(singles[moved[singles, j]], base)
        rows = rows[np.argsort(seen.points[rows, j])]
        worst = seen.ranks[rows[seen.eligible[rows]]].max()
        places, values = seen.points[rows, j], np.minimum(seen.ranks[rows], worst)
        failed = np.pad(seen.failed[rows], 1, constant_values=True)
        lone = failed[1:-1] & ~failed[:-2] & ~failed[2:]
        lines.append(Line(places[~lone], values[~lone], places[lone]))
    return lines
