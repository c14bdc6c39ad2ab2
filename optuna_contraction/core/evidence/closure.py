"""How surprising it would be if a trial at a point succeeded and kept the constraints.

In plain deviations, though the limits lie far beyond a normal tail. A model's size is the least of
several caps, and the best feasible settings lie where few trials show which.

A gate is fitted exactly by a choice that has failed its one trial, whatever made that fail. So it
earns its certainty by the number of failures.
"""

import numpy as np

from optuna_contraction.core.arrays import Floats, Ints
from optuna_contraction.core.gp.models import Models, Targets
from optuna_contraction.core.space.observations import Observations

_PER_FAILURE = 2.6  # Deviations. Three failures then pass the level 0.9, and six the level 0.99.


class Closure:
    def __init__(self, seen: Observations, models: Models) -> None:
        self._models, self._n_numeric = models, len(seen.domain.numeric)
        self._failures: dict[int, tuple[int, Ints]] = {}
        for source, (rows, margins) in Targets(seen, models.fit.training).gates.items():
            chosen, shut = seen.features[rows, self._n_numeric :] > 0, margins > 0
            futile = chosen[shut].sum(axis=0) * ~chosen[~shut].any(axis=0)
            self._failures[source] = int(shut.sum()), futile

    def __call__(self, features: Floats) -> Floats:
        worst = np.zeros(len(features))
        for source, gate in self._models.gates.items():
            mean, sd = gate.predict(features)
            surprise = (mean - self._models.limits[source]) / np.hypot(sd, gate.noise)
            worst = np.maximum(worst, np.minimum(surprise, self._earned(source, features)))
        return worst

    def _earned(self, source: int, features: Floats) -> Floats:
        """A choice that has never succeeded answers for its own failures alone."""
        total, futile = self._failures[source]
        own = ((features[:, self._n_numeric :] > 0) * futile).max(axis=1, initial=0)
        return np.asarray(_PER_FAILURE * np.sqrt(np.where(own > 0, own, total)))
