"""Volumes of the nested sets, and points spread evenly over each, by multilevel splitting.

A uniform population is cut down to its better part, copied back to size, and mixed by Metropolis
moves that keep it uniform. The product of the surviving shares estimates the volume, however
small. The reflected walk cannot serve here: it covers a set, but not uniformly.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from optuna_contraction.core.arrays import Floats, Mask, quantile
from optuna_contraction.core.sets.polytope import filled
from optuna_contraction.core.sets.region import Region
from optuna_contraction.core.space.domain import Domain

_N_UNIFORM = 20_000  # Large sets are measured by plain counting.
_POPULATION = 600
_SURVIVORS = 0.15
_MAX_SPLITS = 40
_N_SPREADS, _BOX_ROOM = 12, 0.25  # Rounds of mixing; the share of their range added on each side.
_MAX_RUNGS = 14  # A volume below about 1e-15 is given as that.
_LEAST_HITS = 40  # The largest of several shares would overstate a volume if one rested on few.

_Score = Callable[[Floats], Floats]


@dataclass(frozen=True, eq=False)
class Measure:
    """A set's share of the whole space, and points spread over it."""

    volume: float
    points: Floats


def uniform(domain: Domain, count: int, rng: np.random.Generator) -> Floats:
    """Points spread evenly over the whole space: all that keeps the linear restrictions."""
    if not domain.linear:
        return rng.random((count, domain.dim))

    def violation(points: Floats) -> Floats:
        return domain.violation(domain.snap(points))

    points = filled(domain, 2 * _POPULATION, rng)
    if points is not None:  # On a grid they also fill cells whose centres are outside.
        found, arrived = _split(Measure(1.0, points), _anywhere, violation, rng)
        if arrived:
            return mixed(found.points, count, domain.admits_snapped, rng)
    raise ValueError("Found no point that keeps the parameter constraints.")


def _anywhere(points: Floats) -> Mask:
    return np.ones(len(points), dtype=bool)


def measure(region: Region, anchors: Floats, rng: np.random.Generator) -> list[Measure]:
    """One measure for the whole space, then one for each cut.

    Args:
        anchors: Points known to be in the last set, used if the population misses it.
    """
    domain = region.domain
    measures = [Measure(1.0, uniform(domain, _N_UNIFORM, rng))]
    for depth, cut in enumerate(region.cuts):
        parent, inner = (Region(domain, region.cuts[:k]) for k in (depth, depth + 1))
        excess = partial(domain.in_blocks, cut.excess)
        found, arrived = _split(measures[-1], parent.contains, excess, rng)
        if not arrived:
            found = _from_within(inner, anchors if len(anchors) else found.points, rng)
        measures.append(found)
    return measures


def _split(
    outer: Measure,
    in_outer: Callable[[Floats], Mask],
    excess: Callable[[Floats], Floats],
    rng: np.random.Generator,
) -> tuple[Measure, bool]:
    """The part of ``outer`` with no excess, and whether the population has got there.

    It can end in a hollow of the excess that lies above 0.
    """

    def inside(points: Floats, level: float) -> Mask:
        kept = excess(points) <= level
        kept[kept] = in_outer(points[kept])
        return kept

    volume, points = outer.volume, outer.points
    for _ in range(_MAX_SPLITS):
        values = excess(points)
        level = max(_next_split(values), 0.0)
        if level >= values.max() and level > 0:  # A plateau, as on a grid: go below it.
            level = max(float(values[values < level].max(initial=0.0)), 0.0)
        kept = values <= level
        if not kept.any():
            break
        volume, points = volume * float(kept.mean()), points[kept]
        if len(points) < _POPULATION:
            points = mixed(points, _POPULATION, partial(inside, level=level), rng)
        if level == 0:
            return Measure(volume, points), True
    return Measure(volume / len(points), points), False


def _from_within(region: Region, anchors: Floats, rng: np.random.Generator) -> Measure:
    """Measures the pieces that hold the ``anchors``, starting from a box around them."""
    domain, points = region.domain, anchors
    for _ in range(_N_SPREADS):  # They may be huddled in one spot of the set.
        points = mixed(points, _POPULATION, region.contains, rng)
    room = _BOX_ROOM * np.ptp(points, axis=0)
    low, high = np.maximum(points.min(axis=0) - room, 0), np.minimum(points.max(axis=0) + room, 1)
    valid = domain.admits_snapped

    def beyond_box(points: Floats) -> Floats:
        return np.asarray(np.maximum(low - points, points - high).max(axis=1))

    def in_box(points: Floats) -> Mask:
        return valid(points) & (beyond_box(points) <= 0)

    def excess(features: Floats) -> Floats:
        return np.asarray(np.max([cut.excess(features) for cut in region.cuts], axis=0))

    if domain.linear:
        box = _split(Measure(1.0, uniform(domain, _POPULATION, rng)), valid, beyond_box, rng)[0]
    else:
        box = Measure(float(np.prod(high - low)), rng.uniform(low, high, points.shape))
    found, arrived = _split(box, in_box, partial(domain.in_blocks, excess), rng)
    return found if arrived else Measure(found.volume, points)


class Sublevels:
    """The sets in which a score is at most some limit. A lower limit never gets more volume.

    A population that follows the score can miss a narrow funnel and end in a wide hollow beside it.
    So a second one follows a guide, and whichever finds more of a set counts.

    Args:
        guide: Falls steadily towards the ``anchors``.
        anchors: Points with low scores, the first of which is in every set.
        domain: The whole space. Both scores are infinite beyond its linear restrictions.
    """

    def __init__(
        self,
        score: _Score,
        guide: _Score,
        anchors: Floats,
        rng: np.random.Generator,
        domain: Domain,
    ) -> None:
        self._score, self._anchors = score, anchors
        points = uniform(domain, _N_UNIFORM // 2, rng)
        top = Measure(1.0, points), score(points)
        self._ladders = [_Ladder(top, score, lead, rng.integers(2**63)) for lead in (score, guide)]

    def at(self, limit: float) -> Measure:
        anchors = self._anchors[np.append(True, self._score(self._anchors[1:]) <= limit)]
        found = Measure(0.0, anchors)
        for ladder in self._ladders:
            found = ladder.larger(found, limit)
        least = min(ladder.resolution for ladder in self._ladders)
        return found if found.volume else Measure(least, anchors)


class _Ladder:
    """Ever smaller sublevel sets of ``lead``, with the scores of their points.

    They are made on demand but in one order, so a result does not depend on the earlier calls.
    """

    def __init__(
        self, top: tuple[Measure, Floats], score: _Score, lead: _Score, seed: np.integer
    ) -> None:
        self._rungs, self._score, self._lead = [top], score, lead
        self._rng, self._cuts = np.random.default_rng(seed), list[tuple[float, Mask]]()

    @property
    def resolution(self) -> float:
        """Half the volume that a point of the lowest rung so far stands for."""
        lowest, scores = self._rungs[-1]
        return 0.5 * lowest.volume / len(scores)

    def larger(self, found: Measure, limit: float) -> Measure:
        """The largest part of a rung within ``limit``, or what was ``found`` if that is larger."""
        for depth in range(_MAX_RUNGS):
            (outer, scores), (split, below) = self._rungs[depth], self._cut(depth)
            kept, last = scores <= limit, below.all() or depth == _MAX_RUNGS - 1
            volume = outer.volume * float(kept.mean())
            if volume > found.volume and (last or kept.sum() >= _LEAST_HITS):
                found = Measure(volume, outer.points[kept])
            room = outer.volume * float(below.mean())
            if last or room <= found.volume:
                break
            if depth + 1 == len(self._rungs):
                inside = partial(_at_most, self._lead, split)
                points = mixed(outer.points[below], _POPULATION, inside, self._rng)
                self._rungs.append((Measure(room, points), self._score(points)))
        return found

    def _cut(self, depth: int) -> tuple[float, Mask]:
        """The next rung's level, and which points of this one lie within it."""
        if depth == len(self._cuts):
            outer, scores = self._rungs[depth]
            values = scores if self._lead is self._score else self._lead(outer.points)
            split = _next_split(values)
            self._cuts.append((split, values <= split))
        return self._cuts[depth]


def _at_most(score: _Score, level: float, points: Floats) -> Mask:
    return score(points) <= level


def _next_split(values: Floats) -> float:
    return quantile(values, _SURVIVORS * _POPULATION / len(values))


def mixed(
    points: Floats, count: int, inside: Callable[[Floats], Mask], rng: np.random.Generator
) -> Floats:
    """``count`` copies of ``points``, moved apart without leaving the set.

    A move is a multiple of the difference of two other points, which suits any shape and can
    jump between pieces. It wraps round the cube, which keeps it symmetric. Each half of the
    points takes its moves from the other half: moves that depend on a point's own place draw the
    population inwards, and every split would overstate its share.
    """
    n, dim = points.shape
    points = rng.permutation(points)
    origins = np.arange(count) % n
    moved: Floats = points[origins]
    sides = np.concatenate([origins, np.arange(n)]) % 2
    for _ in range(min(4 + dim, 16)):
        donors, moves = np.vstack([moved, points]), np.zeros((count, dim))
        for side in (0, 1):
            movers = sides[:count] == side
            others = donors[sides != side] if n >= 4 else donors  # A difference takes two.
            first, second = others[rng.integers(len(others), size=(2, movers.sum()))]
            moves[movers] = first - second
        size = np.exp(rng.uniform(-1.0, 0.3, (count, 1))) / np.sqrt(dim)
        size[rng.random(count) < 0.1] = 1.0
        tried = (moved + size * moves) % 1
        accepted = inside(tried)
        moved[accepted] = tried[accepted]
    return moved
