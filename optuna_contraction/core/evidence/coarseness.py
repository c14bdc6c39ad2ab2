"""How little is known between the values of a coarse grid search.

Cross-validation leaves out one trial, whose values others share, so it never tests a new value of
an axis. A line fits any two values and a parabola any three, and the model then looks exact.
"""

from __future__ import annotations

import numpy as np

from optuna_contraction.core.arrays import Floats
from optuna_contraction.core.evidence.overview import Overview

# By the number of an axis's values: the error per unit of distance, in the targets' deviations.
_SLOPES = {2: 0.5, 3: 0.25}
_LEAST_TRIALS = 8  # Fewer are those of a neglected branch, which is judged as a whole.


class Coarseness:
    def __init__(self, overview: Overview) -> None:
        seen = overview.seen
        self._spreads = overview.models.objectives.targets.std(axis=0)
        self._axes: list[tuple[int, float, Floats]] = []
        rows = seen.valued & ~seen.outdated
        for column, j in enumerate(seen.domain.numeric):
            asked = seen.points[rows & ~np.isnan(seen.points[:, j]), j]
            if len(asked) >= _LEAST_TRIALS and (slope := _SLOPES.get(len(np.unique(asked)))):
                self._axes.append((column, slope, np.unique(seen.features[rows, column])))

    def errors(self, features: Floats) -> Floats:
        """For each point and objective. They grow with the distance from the tried values."""
        squares = np.zeros(len(features))
        for column, slope, tried in self._axes:
            squares += (slope * np.abs(features[:, column, None] - tried).min(axis=1)) ** 2
        return np.outer(np.sqrt(squares), self._spreads)
