"""How surprising it would be if a trial at a point succeeded and kept the constraints.

In plain deviations, though the limits lie far beyond a normal tail. A model's size is the least of
several caps, and the best feasible settings lie where few trials show which.

A gate that only says yes or no is fitted exactly by a choice that has failed its one trial. So it
earns its certainty by the number of failures.
"""

from __future__ import annotations

import numpy as np

from optuna_contraction.core.arrays import Floats
from optuna_contraction.core.gp.models import Models, Targets
from optuna_contraction.core.space.observations import Observations

_PER_FAILURE = 2.6  # Deviations. Three failures then pass the level 0.9, and six the level 0.99.


class Closure:
    def __init__(self, seen: Observations, models: Models) -> None:
        self._models, self._n_numeric = models, len(seen.domain.numeric)
        self._flags: dict[int, tuple[float, int, Floats]] = {}
        sources = Targets(seen, models.fit.training).gates
        for source, gate in models.gates.items():
            margins = gate.targets - models.limits[source]
            if (shut := margins > 0).any() and len(np.unique(margins)) <= 2:
                chosen = seen.features[sources[source][0], self._n_numeric :] > 0
                futile = chosen[shut].sum(axis=0) * ~chosen[~shut].any(axis=0)
                self._flags[source] = float(margins.max()), int(shut.sum()), futile

    def __call__(self, features: Floats) -> Floats:
        worst = np.zeros(len(features))
        for source, gate in self._models.gates.items():
            mean, sd = gate.predict(features)
            sd = np.hypot(sd, gate.noise)
            if source in self._flags:
                sd = np.maximum(sd, self._least_deviation(source, features))
            worst = np.maximum(worst, (mean - self._models.limits[source]) / sd)
        return worst

    def _least_deviation(self, source: int, features: Floats) -> Floats:
        """A choice that has never succeeded answers for its own failures alone."""
        margin, total, futile = self._flags[source]
        own = ((features[:, self._n_numeric :] > 0) * futile).max(axis=1, initial=0)
        return np.asarray(margin / (_PER_FAILURE * np.sqrt(np.where(own > 0, own, total))))
