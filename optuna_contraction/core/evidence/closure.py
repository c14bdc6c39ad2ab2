"""How surprising it would be if a trial at a point succeeded and kept the constraints.

In plain deviations, though the limits lie far beyond a normal tail. A model's size is the least of
several caps, and the best feasible settings lie where few trials show which.

A gate is fitted exactly by a choice that has failed its few trials, whatever made those fail. So it
earns its certainty by the number of failures. It does so slowly if it hears only yes or no: unlike
a margin, that does not tell whether a smaller model would have passed.
"""

import math
from typing import NamedTuple

import numpy as np

from optuna_contraction.core.arrays import Floats, Mask
from optuna_contraction.core.evidence.levels import limit_at
from optuna_contraction.core.gp.models import Models, Targets
from optuna_contraction.core.space.observations import Observations

_PER_MARGIN = 2.6  # Deviations. Three violations then pass the level 0.9, and six the level 0.99.
_ODDS_PER_NO = 2  # Five failures then pass the level 0.9, and fifty the level 0.99.


class _Earned(NamedTuple):
    """The most surprise that a gate may claim.

    Attributes:
        by_choice: For a choice that has never succeeded, by its own failures alone. Else 0.
    """

    overall: float
    by_choice: Floats


class Closure:
    def __init__(self, seen: Observations, models: Models) -> None:
        self._models, self._n_numeric = models, len(seen.domain.numeric)
        self._earned = {
            source: _earned(seen.features[rows, self._n_numeric :] > 0, margins)
            for source, (rows, margins) in Targets(seen, models.fit.training).gates.items()
        }

    def __call__(self, features: Floats) -> Floats:
        worst, chosen = np.zeros(len(features)), features[:, self._n_numeric :] > 0
        for source, gate in self._models.gates.items():
            mean, sd = gate.predict(features)
            # A flag's noise stands for its step, and is no doubt about the ground beyond.
            sd = sd if _is_flag(gate.targets) else np.hypot(sd, gate.noise)
            surprise = (mean - self._models.limits[source]) / sd
            overall, by_choice = self._earned[source]
            own = (chosen * by_choice).max(axis=1, initial=0)
            worst = np.maximum(worst, np.minimum(surprise, np.where(own > 0, own, overall)))
        return worst


def _is_flag(margins: Floats) -> bool:
    return len(np.unique(margins)) < 3


def _earned(chosen: Mask, margins: Floats) -> _Earned:
    shut, is_flag = margins > 0, _is_flag(margins)

    def by(count: int) -> float:
        odds = _ODDS_PER_NO * count
        return limit_at(odds / (odds + 1)) if is_flag else _PER_MARGIN * math.sqrt(count)

    futile = chosen[shut].sum(axis=0) * ~chosen[~shut].any(axis=0)
    return _Earned(by(int(shut.sum())), np.array([by(count) for count in futile.tolist()]))
