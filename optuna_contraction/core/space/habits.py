"""What the way in which a range is written says about where its parameter acts."""

import math

import numpy as np

from optuna_contraction.core.arrays import Floats
from optuna_contraction.core.space.axis import Axis
from optuna_contraction.core.space.domain import Domain

_COUNT_RATIO, _PENALTY_RATIO = 5.0, 1e6
_BEND = 10.0  # The slope at one end of a bent range, over that at the other.
_PENALTY_MIDDLE = math.log((1 + _BEND) / 2, _BEND)  # What is bent to 1/2.


def _is_lopsided(axis: Axis) -> bool:
    return axis.low > 0 and axis.high >= axis.low * (_PENALTY_RATIO if axis.log else _COUNT_RATIO)


def bent(axis: Axis, units: Floats) -> Floats:
    """Gives more room to the end of a range at which such parameters usually act.

    A count such as 2 to 128 acts by its ratios. A penalty such as 1e-8 to 10 does nothing over
    most of its decades.
    """
    if not _is_lopsided(axis):
        return units
    units = np.clip(units, 0, 1)
    if axis.log:
        return np.asarray((_BEND**units - 1) / (_BEND - 1))
    return np.asarray(np.log1p((_BEND - 1) * units) / math.log(_BEND))


def off_centre(domain: Domain, points: Floats) -> Floats:
    """The active logarithmic floats less the middles of their bent ranges; 0 on the other axes.

    Such a range is a generous guess at a magnitude. Other ranges often end at a natural limit or
    at what the user can afford, and that is often the best value.
    """
    middles = [_middle(axis) if axis.log and not axis.step else math.nan for axis in domain.axes]
    return np.asarray(np.nan_to_num(domain.deactivate(points) - middles))


def _middle(axis: Axis) -> float:
    return _PENALTY_MIDDLE if _is_lopsided(axis) else 0.5
