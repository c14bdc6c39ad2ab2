"""How much less the models know of some branches of a conditional space than of the best one.

A search soon leaves a branch that starts badly. The models' error is measured on the better
trials, which then all lie elsewhere, and a handful of trials would rule out the whole branch.
"""

import math
from collections.abc import Iterator

import numpy as np

from optuna_contraction.core.arrays import Floats
from optuna_contraction.core.evidence.overview import Overview, trials_needed


class Neglect:
    """A branch follows from one choice of a categorical on which other parameters depend."""

    def __init__(self, overview: Overview) -> None:
        self._overview = overview
        self._branches = list(self._judged())

    def errors(self, features: Floats) -> Floats:
        """Each objective's usual error, or that of a point's branch if it is larger."""
        result = np.tile(self._overview.errors, (len(features), 1))
        for column, errors, _ in self._branches:
            inside = features[:, column] > 0
            result[inside] = np.maximum(result[inside], errors)
        return result

    def credit(self, features: Floats) -> Floats:
        """1, or the root of the share of the trials needed that a point's branch has had."""
        result = np.ones(len(features))
        for column, _, share in self._branches:
            inside = features[:, column] > 0
            result[inside] = np.minimum(result[inside], math.sqrt(share))
        return result

    def _judged(self) -> Iterator[tuple[int, Floats, float]]:
        """Each branch's feature, its errors, and its share of the trials that its own axes need."""
        overview, seen, domain = self._overview, self._overview.seen, self._overview.seen.domain
        current, asked = ~seen.outdated, ~np.isnan(seen.points)
        sizes = np.array([axis.size for axis in domain.axes], dtype=float)
        for fork in (j for j in sorted(domain.parents) if domain.axes[j].categorical):
            shared = asked[current & asked[:, fork]].all(axis=0)
            for column in np.flatnonzero(domain.feature_axes == fork).tolist():
                inside = seen.features[:, column] > 0
                active = np.asarray(asked[current & inside].any(axis=0))
                active[fork] = False
                n_tried = len(np.unique(seen.features[current & inside], axis=0))
                if n_tried >= math.prod(sizes[active].tolist()):
                    continue  # Nothing is left to predict there.
                needed = trials_needed(int(np.count_nonzero(active & ~shared)))
                modelled = np.flatnonzero(inside[overview.models.rows])
                errors = overview.errors_among(modelled) if len(modelled) else overview.errors
                yield column, errors, n_tried / needed
