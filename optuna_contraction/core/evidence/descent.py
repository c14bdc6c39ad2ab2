"""Where the fitted model expects the optimum.

Random points miss that place among several axes, and on a constraint's boundary.
"""

from __future__ import annotations

import numpy as np

from optuna_contraction.core.arrays import Floats
from optuna_contraction.core.evidence.overview import Overview
from optuna_contraction.core.policies.adaptive import tuning
from optuna_contraction.core.proposals.acquisition import Mean
from optuna_contraction.core.proposals.candidates import rank
from optuna_contraction.core.proposals.ledger import Ledger
from optuna_contraction.core.proposals.request import Request
from optuna_contraction.core.proposals.survey import Survey
from optuna_contraction.core.sets.region import Region

_N_DESCENTS = 4  # Each is as far as one proposal may go.


def descended(overview: Overview, starts: Floats) -> Floats:
    """The sampler's own minimiser, followed from the best of ``starts``, as up to one row."""
    seen, models = overview.seen, overview.models
    request = Request(seen, Ledger(), starts[:0], seed=0, number=len(seen))
    whole = Region(seen.domain)
    survey = Survey(seen, whole, models.rows, models, False, tuning.TACTICS, request.rng)
    points = seen.domain.snap(starts)
    for _ in range(_N_DESCENTS):
        previous, points = points, rank(request, survey, Mean(models), points)[:1]
        if np.array_equal(previous, points):
            break
    return points
