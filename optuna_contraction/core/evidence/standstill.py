"""Whether the search is still at a value that its first trials shared.

So it is while the good trials all predict the mean, guess the larger class or find no cluster. A
model takes that plain for a broad optimum. The values cannot tell the two apart: only a long search
makes it unlikely that anything lies far below.
"""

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
_MOST_BETTER = 0.1  # Of the values. Luck alone puts a few below the plain.
_FEW = 4  # A height from so many values is doubled.
_UNTIL = 100  # Values.
_N_PROBES, _SAME = 500, 1e-6


class Standstill(NamedTuple):
    value: float
    n_tied: int  # Different settings, among the first trials that may be the best.
    depth: float  # How far below the best value the optimum may lie, by how far others differ.


def standstill_of(seen: Observations) -> Standstill | None:
    """For a study of one objective."""
    rows = np.flatnonzero(seen.eligible)
    if not N_FIRST <= len(rows) < _UNTIL:
        return None
    values, settings = seen.trusted_values[rows, 0], seen.features[rows[:N_FIRST]]
    margin = _TIE * (quantile(values[:N_FIRST], _HIGH) - values.min())
    for value in np.sort(values[:_N_BLIND]).tolist():
        gaps = np.abs(values - value)
        n_tied = len(np.unique(settings[gaps[:N_FIRST] <= margin], axis=0))
        others, better = gaps[gaps > margin], np.mean(values < value - margin)
        if n_tied >= _LEAST_TIED and len(others) and better <= _MOST_BETTER:
            depth = min(quantile(others, _HIGH), 1e306) * (1 + _FEW / len(others))
            return None if _is_used_up(seen) else Standstill(value, n_tied, depth)
    return None


def _is_used_up(seen: Observations) -> bool:
    domain = seen.domain
    probes = domain.snap(uniform(domain, _N_PROBES, stream(0, "standstill")))
    gaps = clearance(domain.embed(probes), seen.features)
    return bool(np.all(gaps[domain.admits(probes)] <= _SAME))
