"""The part of the space in which the optimum can still be."""

import numbers
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
from optuna.distributions import BaseDistribution

from optuna_contraction.core.arrays import Floats, Mask
from optuna_contraction.core.evidence.levels import limit_at
from optuna_contraction.core.numerics import computing
from optuna_contraction.core.sets.measure import Measure
from optuna_contraction.report.findings import Findings
from optuna_contraction.report.narrowing import narrowed
from optuna_contraction.report.points import holds, sampled
from optuna_contraction.report.text import describe_share


def checked_level(level: Any) -> float:
    if not isinstance(level, numbers.Real) or not 0 < float(level) < 1:
        raise ValueError(f"`level` must be a number in (0, 1), such as 0.9, but got {level!r}.")
    return float(level)


class PlausibleSet:
    """Holds the optimum with about the probability ``level``. A higher level's set is larger.

    With several objectives that goes for each point of the Pareto set.
    """

    def __init__(self, findings: Findings, level: float) -> None:
        self._findings, self._level = findings, checked_level(level)

    @property
    def volume(self) -> float:
        """The estimated share of the whole space."""
        return 1.0 if self._measure is None else self._measure.volume

    @property
    def best_case(self) -> float:
        """The best value that is still plausible; infinite with too little evidence."""
        return self._findings.best_case(self._level)

    def contains(self, params: Mapping[str, Any]) -> bool:
        """Whether a point is in the set. Inactive parameters may be left out."""
        return holds(self._findings.table, self._inside, params)

    def sample(self, n: int, seed: int | None = None) -> list[dict[str, Any]]:
        """Parameter dicts spread evenly over the set, ready for ``study.enqueue_trial``."""
        starts = None if self._measure is None else self._measure.points
        return sampled(self._findings.table, self._inside, starts, n, seed)

    def distributions(self) -> dict[str, BaseDistribution]:
        """The box around the set. A parameter that is inactive all over it is left out."""
        return narrowed(self._findings.table, self._extent)

    def __str__(self) -> str:
        if self._findings.overview is None:
            return (
                f"There is too little evidence to rule anything out: {self._findings.lack}. "
                "The whole space is plausible."
            )
        what = "any one best trade-off" if self._findings.objectives.several else "the optimum"
        return (
            f"With about {100 * self._level:.6g}% probability {what} lies in a set that is "
            f"{describe_share(self.volume)} of the space."
        )

    __repr__ = __str__

    def _inside(self, points: Floats) -> Mask:
        plausibility = self._findings.plausibility
        if plausibility is None:
            return np.ones(len(points), dtype=bool)
        return plausibility.surprise(points) <= limit_at(self._level)

    @cached_property
    def _measure(self) -> Measure | None:
        plausibility = self._findings.plausibility
        if plausibility is None:
            return None
        with computing():
            return plausibility.sublevels.at(limit_at(self._level))

    @cached_property
    def _extent(self) -> Floats | None:
        """Points that reach the set's ends, with NaN where inactive."""
        plausibility, domain = self._findings.plausibility, self._findings.seen.domain
        if plausibility is None:
            return None
        with computing():
            points = plausibility.outline(limit_at(self._level))
        return domain.deactivate(domain.snap(points))
