"""What a new trial has to improve on, and by how much it is expected to.

The space that a front leaves undominated is split into boxes. With independent normal predictions
the expected volume that a trial dominates in a box is a product over the objectives,

    EHVI = sum_boxes prod_j (EI_j(upper_j) - EI_j(lower_j)),   EI_j(t) = E[max(t - y_j, 0)].

One objective has one box, from minus infinity to the best value: plain expected improvement.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import erfcx

from optuna_contraction.core.arrays import Floats, Ints
from optuna_contraction.core.space.dominance import FRONT_IN_VIEW, front_of, nearest_on, standing

_CERTAIN = 30.0  # Beyond this many standard deviations the normal tail is nothing.
_MARGIN = 0.5  # Of the front's range: how far beyond its ends a trial still gains volume.
_LEAST_RANGE = 0.1  # On a model's scale, so that a front of one point can grow.
_ALIKE = -1e-12  # The logarithm of a ratio that is as good as 1.
_NO_GAIN = 1e-200  # Keeps a logarithm finite.


def log_improvement(u: Floats) -> tuple[Floats, Floats]:
    """log(phi(u) + u Phi(u)) and its derivative, accurate far into the lower tail."""
    near = np.minimum(np.maximum(u, -1e4), _CERTAIN)
    ratio = math.sqrt(math.pi / 2) * erfcx(-near / math.sqrt(2))  # Phi / phi
    inner = 1 + near * ratio
    value = np.log(inner) - near * near / 2 - 0.5 * math.log(2 * math.pi)
    beyond = np.maximum(u, _CERTAIN) / _CERTAIN
    return value + np.log(beyond), ratio / inner / beyond


@dataclass(frozen=True, eq=False)
class Frontier:
    """On the models' scales.

    Attributes:
        members: Which of the values given to ``among`` are the ``points``.
        reference: The far corner of the volume that counts.
        floors: Its near corner; NaN where it has none.
        strengths: Of each warp, since volume counts in the objectives' own units.
    """

    points: Floats
    members: Ints
    reference: Floats
    floors: Floats
    strengths: Floats

    @classmethod
    def among(cls, values: Floats, centre: Floats, strengths: Floats, scope: Floats) -> Frontier:
        """The front of ``values``; if it is large, the part around ``centre``.

        Args:
            scope: As ``Observations.scope``.
        """
        members = front_of(values)
        whole = values[members]
        members = members[nearest_on(whole, centre, FRONT_IN_VIEW[values.shape[1]])]
        best, worst, corner = whole.min(axis=0), whole.max(axis=0), values[members].max(axis=0)
        width = np.maximum(worst - best, _LEAST_RANGE)
        bent = np.maximum(strengths, 1e-9)
        reference = worst + np.log1p(-_MARGIN * np.expm1(-bent * width)) / bent
        thresholds, ordinary, floors = scope
        reference = np.where(np.isnan(thresholds), np.fmax(reference, ordinary), thresholds)
        reference = np.where(corner < worst, np.minimum(corner, reference), reference)
        floors = np.where((floors < reference) & (len(whole) > 1), floors, np.nan)
        return cls(values[members], members, reference, floors, strengths)

    @classmethod
    def at_best(cls, count: int) -> Frontier:
        """One point, with the best value of each of so many models."""
        zero = np.zeros(count)
        return cls(zero[None], np.array([0]), zero, zero + np.nan, zero)

    def first(self, rows: Ints, values: Floats) -> Ints:
        """The ``rows`` of the values given to ``among``: its members, then the rest in order."""
        places = standing(values).copy()
        places[self.members] = -np.inf
        return rows[np.argsort(places, kind="stable")]

    def with_more(self, values: Floats) -> Frontier:
        if not len(values):
            return self
        newest = values[front_of(values)][-FRONT_IN_VIEW[values.shape[1]] :]
        points = np.vstack([self.points, newest])
        return replace(self, points=points[front_of(points)])

    def lowered(self, margin: float | Floats) -> Frontier:
        return replace(self, points=self.points - margin)

    def log_gain(self, mean: Floats, sd: Floats) -> Floats:
        """The logarithm of the expected gain in volume, for rows of predictions."""
        if len(self.reference) == 1:  # The boxes give the same, at thrice the cost.
            return np.ravel(np.log(sd) + log_improvement((self.points - mean) / sd)[0])
        levels = self._boxes[0]
        logs = np.log(sd)[:, None] + log_improvement((levels - mean[:, None]) / sd[:, None])[0]
        return _log_sum(self._log_volumes(logs)[0])

    def log_gain_of(self, outcomes: Floats, weights: Floats) -> Floats:
        """Likewise where each objective takes one of a few values, independently of the others.

        Args:
            outcomes: Indexed by candidate, outcome and objective.
            weights: The probability of each outcome.
        """
        gains = [weights @ np.maximum(level - outcomes, 0.0) for level in self._boxes[0]]
        return _log_sum(self._log_volumes(np.log(np.stack(gains, axis=1) + _NO_GAIN))[0])

    def log_gain_at(self, mean: Floats, sd: Floats) -> tuple[float, Floats, Floats]:
        """For one prediction, with the derivatives by its means and by its deviations."""
        if len(self.reference) == 1:
            u = (self.points[0] - mean) / sd
            logs, slopes = log_improvement(u)
            return math.log(sd[0]) + float(logs[0]), -slopes / sd, (1 - slopes * u) / sd
        levels, lower, upper, _ = self._boxes
        u = (levels - mean) / sd
        logs, slopes = log_improvement(u)
        volumes, ratios = self._log_volumes(np.log(sd) + logs)
        total = _log_sum(volumes)
        shares = np.exp(volumes - total)[:, None] / (1 - ratios)
        parts = np.array([-slopes, 1 - slopes * u]).reshape(2, -1)
        by_mean, by_sd = (shares * (parts[:, upper] - ratios * parts[:, lower])).sum(axis=1) / sd
        return float(total), by_mean, by_sd

    def _log_volumes(self, logs: Floats) -> tuple[Floats, Floats]:
        """From log EI at each level: of each box, and EI(lower) / EI(upper) on each side."""
        _, lower, upper, weights = self._boxes
        logs = logs.reshape(*logs.shape[:-2], -1)
        ratios = np.exp(np.minimum(logs[..., lower] - logs[..., upper], _ALIKE)) * (lower >= 0)
        return (logs[..., upper] + np.log1p(-ratios)).sum(axis=-1) + weights, ratios

    @cached_property
    def _boxes(self) -> tuple[Floats, Ints, Ints, Floats]:
        """Levels; each box's corners as flat indices into them, -1 for no end; its log weight."""
        count = len(self.reference)
        points = self.points[np.argsort(self.points[:, 0])]
        levels = np.vstack([points, self.reference, np.nan_to_num(self.floors)])
        flat, upper = np.append(levels, -np.inf), points.size + np.arange(count)[None]
        lower = np.where(np.isnan(self.floors), -1, upper + count)
        before, own = np.tri(count, k=-1, dtype=bool)[:, None], np.eye(count, dtype=bool)[:, None]
        for row, point in enumerate(points):
            # A box that the point reaches into gives way to one piece per objective: where the
            # point is worse in that objective, and no worse in those before it.
            hit, indices = (point < flat[upper]).all(axis=1), row * count + np.arange(count)
            inside = point > flat[lower[hit]]
            lows = np.where(before & inside, indices, lower[hit])[inside.T]
            highs = np.where(own, indices, upper[hit])[inside.T]
            lower, upper = np.vstack([lower[~hit], lows]), np.vstack([upper[~hit], highs])
        if not len(lower):  # A point has reached all the floors, so they were none.
            return replace(self, floors=self.floors + np.nan)._boxes
        middles = np.where(lower < 0, flat[upper], (flat[lower] + flat[upper]) / 2)
        weights = middles @ self.strengths
        used = levels[: 1 + max(lower.max(), upper.max()) // count]
        return used, lower, upper, weights - weights.max()


def _log_sum(logs: Floats) -> Floats:
    top = logs.max(axis=-1)
    return np.asarray(top + np.log(np.exp(logs - top[..., None]).sum(axis=-1)))
