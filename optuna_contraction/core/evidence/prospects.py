"""By how much the optimum can still beat the best value.

Of three estimates, the largest counts. The fitted model's is in units of the gaps between the
better trials. Once a search has settled on a plateau, or on a model that hardly responds to its
parameters, those gaps are tiny, and so is any gain that the model can express. The second estimate
therefore rests on the best trials of places far apart, and is in the objective's own units. The
third rests on the latest gain: on the way down into a well, the model takes each new best for the
bottom.

Two more count only in their own cases. If the trials show a funnel, the first estimate is also made
with a model of that. And while the search is at a standstill, as much may lie below as above.
"""

import math
from functools import cached_property

import numpy as np

from optuna_contraction.core.arrays import Floats, stream
from optuna_contraction.core.evidence.descent import around, descended
from optuna_contraction.core.evidence.funnel import as_funnel
from optuna_contraction.core.evidence.levels import limit_at
from optuna_contraction.core.evidence.overview import Overview
from optuna_contraction.core.evidence.standstill import Standstill, standstill_of
from optuna_contraction.core.sets.measure import uniform

_N_FAR, _N_NEAR, _N_LEADERS = 1500, 500, 8
# A gain that the model expects lies beyond all trials, where the ground may steepen. Per deviation,
# it may be larger by this multiple of the model's error, within these shares of itself.
_STEEPENING, _LEAST_DOUBT, _MOST_DOUBT = 10.0, 0.01, 0.5
# Places are so far apart in the unit cube, and by this share of the distance of random points.
_APART, _APART_SHARE, _N_USUAL = 0.5, 0.45, 200
_MOST_PLACES = 6  # Or one more than there are axes. Further ones lie on bad ground.
_LATEST = 0.25  # Of the trials.
_MOMENTUM = 4.0  # By so much their gain counts more than one that the model expects.


class Prospects:
    """For a study of one objective."""

    def __init__(self, overview: Overview) -> None:
        self._overview = overview

    def gain(self, level: float) -> float:
        """In the objective's units."""
        limit = limit_at(level)
        steep = 0.0 if self._funnel is None else self._funnel._modelled(limit)
        hidden = 0.0 if self.standstill is None else self.standstill.depth * limit / limit_at(0.9)
        usual = max(self._modelled(limit), self._elsewhere(limit), self._continued(limit))
        return max(usual, steep, hidden)

    @cached_property
    def standstill(self) -> Standstill | None:
        return standstill_of(self._overview.seen)

    @cached_property
    def _funnel(self) -> Prospects | None:
        overview = as_funnel(self._overview)
        return None if overview is None else Prospects(overview)

    def _modelled(self, limit: float) -> float:
        """A gain is expected only at places within one deviation of being feasible."""
        (mean, sd, closed), target = self._predictions, self._overview.front.item()
        allowed, expected = (
            self._unwarped(target) - self._unwarped(float(values.min(initial=target)))
            for values in ((mean - limit * sd)[closed <= limit], mean[closed <= min(limit, 1)])
        )
        return allowed + limit * max(self._doubt, _LEAST_DOUBT) * expected

    def _continued(self, limit: float) -> float:
        """What the gain of the latest trials promises, unless the model is exact."""
        seen = self._overview.seen
        values = seen.trusted_values[seen.eligible, 0]
        earlier = values[: len(values) - int(_LATEST * len(values))]
        return min(limit * self._doubt * _MOMENTUM * float(earlier.min() - values.min()), 1e307)

    @property
    def _doubt(self) -> float:
        if self._overview.model.warp.strength < 0:
            return _MOST_DOUBT  # A funnel's rim does not tell how it goes on.
        return min(_STEEPENING * float(self._overview.errors[0]), _MOST_DOUBT)

    def _unwarped(self, warped: float) -> float:
        """As a distance above the lowest value, which may be an infeasible trial's.

        A compressing warp has seen nothing below that, so it is continued by its first secant. Its
        tangent would not do, since ties at the lowest value make it as steep as it may be.
        """
        model = self._overview.model
        if model.warp.strength < 0:
            return model.warp.gap(warped)
        second = float(model.targets[model.targets > 0].min())
        slope = max(model.warp.gap(second) / second, model.warp.spread)  # The gap can underflow.
        return max(model.warp.gap(warped), warped * slope) if warped > second else warped * slope

    def _elsewhere(self, limit: float) -> float:
        """What the second best place promises, if it errs as the best places do on average.

        A median of so few errors is often tiny by luck. Undoing the warp can make one of them huge,
        so none counts for more than the last place's distance from the best value.
        """
        places, warp = self._places, self._overview.model.warp
        if len(places) < 2:
            return 0.0
        targets = self._overview.model.targets[places]
        left_out = targets + self._overview.models.objectives.errors[places, 0]
        gaps, predicted = (np.array(list(map(warp.gap, row))) for row in (targets, left_out))
        errors = np.minimum(np.abs(predicted - gaps), gaps[-1])
        return limit * float(errors.mean()) - float(gaps[1] - gaps[0])

    @cached_property
    def _places(self) -> list[int]:
        """Among the model's rows: the best one, then the best that is apart from it, and so on.

        Trials with the very same value count as one place: most have trained the same model.
        Neighbours in a list of numbers are as near as they would be in a range.
        """
        overview, domain, places = self._overview, self._overview.seen.domain, list[int]()
        usual = domain.embed(domain.snap(uniform(domain, _N_USUAL, stream(0, "places"))))
        usual, features = (
            domain.lined_up(rows, domain.orderable)
            for rows in (usual, overview.seen.features[overview.models.rows])
        )
        least = max(_APART, _APART_SHARE * math.sqrt(2 * usual.var(axis=0).sum()))
        targets = overview.model.targets
        left = overview.leaders[np.argsort(targets[overview.leaders], kind="stable")]
        while len(left) and len(places) < min(domain.dim + 1, _MOST_PLACES):
            places.append(first := int(left[0]))
            apart = np.linalg.norm(features[left] - features[first], axis=1) > least
            differs = targets[left] != targets[first]
            left = left[apart & differs]
        return places

    @cached_property
    def _predictions(self) -> Floats:
        """The mean, deviation and ``closed`` all over, near the best and at the lowest."""
        overview, domain = self._overview, self._overview.seen.domain
        rng, leaders = stream(0, "prospects"), overview.anchors[:_N_LEADERS]
        near = around(leaders, _N_NEAR, rng)
        points = [near[domain.admits_snapped(near)], leaders, uniform(domain, _N_FAR, rng)]
        points.append(descended(overview, np.vstack(points)))

        def predicted(features: Floats) -> Floats:
            mean, sd = overview.model.predict(features)
            errors = np.hypot(overview.local_error, overview.untested.errors(features)[:, 0])
            return np.column_stack([mean, np.hypot(sd, errors), overview.closed(features)])

        return domain.in_blocks(predicted, np.vstack(points)).T
