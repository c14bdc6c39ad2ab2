"""Whether the best value is one that the first trials already shared.

So it is while the best trials all predict the mean, guess the larger class or find no cluster. A
model takes that plain for a broad optimum. The values cannot tell the two apart: only a long search
makes it unlikely that anything lies below.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from optuna_contraction.core.arrays import quantile, stream
from optuna_contraction.core.sets.measure import uniform
from optuna_contraction.core.sets.walk import clearance
from optuna_contraction.core.space.observations import Observations

N_FIRST, _LEAST_TIED = 12, 4
_N_BLIND = 4  # One of so many must tie, before a quick search could have found a true optimum.
# Of the first trials' height above the best value. More would take a flat valley for a plain.
_TIE = 1e-6
_HIGH = 0.9  # The quantile that gives a height.
_UNTIL = 100  # Values.
_N_PROBES, _SAME = 500, 1e-6


class Standstill(NamedTuple):
    n_tied: int  # Different settings, among the first trials that may be the best.
    height: float  # Of the other trials. The optimum may lie as far below.


def standstill_of(seen: Observations) -> Standstill | None:
    """For a study of one objective."""
    rows = np.flatnonzero(seen.eligible)
    if not N_FIRST <= len(rows) < _UNTIL:
        return None
    values = seen.trusted_values[rows, 0]
    gaps = values - values.min()
    tied = gaps <= _TIE * quantile(gaps[:N_FIRST], _HIGH)
    n_tied = len(np.unique(seen.features[rows[:N_FIRST][tied[:N_FIRST]]], axis=0))
    if n_tied < _LEAST_TIED or not tied[:_N_BLIND].any() or tied.all() or _is_used_up(seen):
        return None
    return Standstill(n_tied, quantile(gaps[~tied], _HIGH))


def _is_used_up(seen: Observations) -> bool:
    domain = seen.domain
    probes = domain.snap(uniform(domain, _N_PROBES, stream(0, "standstill")))
    gaps = clearance(domain.embed(probes), seen.features)
    return bool(np.all(gaps[domain.admits(probes)] <= _SAME))
