"""Where the fitted model expects the optimum.

Random points miss that place among several axes, and on a constraint's boundary.
"""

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

_N_ROUNDS = 4  # Each is as far as one proposal may go, which changes only three choices.
_N_MOVES = 200  # Gradients know nothing of dependent ranges, so random moves follow those.


def around(points: Floats, count: int, rng: np.random.Generator) -> Floats:
    """Moves of all sizes from some of the ``points``, each along some of the axes."""
    near = points[rng.integers(len(points), size=count)]
    moves = rng.standard_normal(near.shape) * (rng.random(near.shape) < 0.6)
    return near + np.exp(rng.uniform(-6, -0.7, (count, 1))) * moves


def descended(overview: Overview, starts: Floats) -> Floats:
    """The sampler's own minimiser, followed from the best of ``starts``, as up to one row."""
    seen, models = overview.seen, overview.models
    request = Request(seen, Ledger(), starts[:0], seed=0, number=len(seen))
    whole = Region(seen.domain)
    survey = Survey(seen, whole, models.rows, models, False, tuning.TACTICS, request.rng)
    points, best = seen.domain.snap(starts), starts[:0]
    for _ in range(_N_ROUNDS + len(seen.domain.stepped) // 3):
        previous, best = best, rank(request, survey, Mean(models), points)[:1]
        if not len(best) or np.array_equal(previous, best):
            break
        points = np.vstack([best, seen.domain.snap(around(best, _N_MOVES, request.rng), clip=True)])
    return best
