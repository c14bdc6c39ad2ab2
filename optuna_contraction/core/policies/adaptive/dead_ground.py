"""What the default does at first where most trainings learn nothing, and score about as chance.

The fitted model takes the scatter of such scores for slopes, and follows them for dozens of trials.
And it takes the first live trial for a narrow well, around which it creeps.
"""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from optuna_contraction.core.arrays import Floats, quantile
from optuna_contraction.core.gp.signal import is_noise
from optuna_contraction.core.policies.adaptive import tuning
from optuna_contraction.core.proposals.request import Request
from optuna_contraction.core.proposals.survey import Survey
from optuna_contraction.core.proposals.untried import first_untried, gap_fillers


class DeadGround:
    """Judged for one objective, until the first cut. Pruned trials count by their forecasts."""

    def __init__(self, request: Request, survey: Survey) -> None:
        self._request, self._survey, seen = request, survey, request.seen
        self._rows = np.flatnonzero(seen.valued)
        self._values = seen.trusted_values[self._rows, 0]
        self._applies = (
            seen.n_objectives == 1
            and not survey.local
            and tuning.DEAD_FROM <= len(self._rows) <= tuning.DEAD_UNTIL
            and bool(seen.eligible.any())
        )

    @cached_property
    def is_all(self) -> bool:
        """Whether the values look like noise: with no pattern, and no long tail on either side."""
        if not self._applies:
            return False
        seen, below, above = self._request.seen, *self._tails(1.0)
        if not (below and above):
            return False
        tilt = math.log(above) - math.log(below) - tuning.DEAD_TILT
        features = seen.features[self._rows]
        return is_noise(seen.domain, features, self._values, tuning.TILT_NATS * abs(tilt))

    @property
    def is_most(self) -> bool:
        """Whether the values crowd at the bad end. On live ground they crowd at the good one."""
        if not self._applies:
            return False
        below, above = self._tails(0.9)
        return above < tuning.CROWDED * below

    def way_out(self) -> Floats | None:
        """An untried point in the gaps of all axes, unless it is the model's turn."""
        request, models = self._request, self._survey.models
        if not self.is_all or request.rng.random() >= tuning.WAY_OUT_ODDS:
            return None
        points = gap_fillers(request, tuning.WAY_OUT_SPREAD)
        unlikely = models.log_feasibility(request.seen.domain.embed(points)) < math.log(0.5)
        return first_untried(request, points[np.argsort(unlikely, kind="stable")])

    def _tails(self, share: float) -> tuple[float, float]:
        """From the median down to the best value, and up to the quantile ``share``, halved."""
        low, middle, high = (quantile(self._values / 2, q) for q in (0.0, 0.5, share))
        return middle - low, high - middle
