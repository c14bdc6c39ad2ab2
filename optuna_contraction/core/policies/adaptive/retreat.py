"""Tries smaller models, and then corners, while every trial of a study or of one choice has failed.

Memory and time run out by a product of counts, such as layers, width and batch size. What fits may
then be a small corner, which an even design is slow to hit, and no model can lead there before some
trial has. The turns in between are left to that design, since what works may also be an island.
"""

import math

import numpy as np

from optuna_contraction.core.arrays import Floats
from optuna_contraction.core.policies.adaptive import tuning
from optuna_contraction.core.proposals.request import Request
from optuna_contraction.core.proposals.untried import first_untried

_N_POINTS = 32


def retreat(request: Request, choice: tuple[int, float] | None = None) -> Floats | None:
    """In its turn, a random point whose counts are the nearer to an end the more trials failed.

    Args:
        choice: An axis and a coordinate to keep. Only the trials there count.
    """
    seen, domain, rng = request.seen, request.seen.domain, request.rng
    own, n_running = seen.current, len(request.pending)
    if choice is not None:
        own = own & np.isclose(seen.points[:, choice[0]], choice[1])
        n_running = int(np.isclose(request.pending[:, choice[0]], choice[1]).sum())
    n_failed = int(own.sum())
    if n_failed < tuning.RETREAT_FROM or not seen.failed[own].all():
        return None
    counts = np.intersect1d(domain.stepped, [*domain.numeric, *domain.orderable]).astype(int)
    turn, late = n_failed + n_running, n_failed >= tuning.CORNERS_FROM
    # Every other point of a Sobol design lies in one half of the space, so late turns are uneven.
    is_due = turn * math.sqrt(2) % 1 < tuning.CORNER_SHARE if late else turn % 2 == 0
    if not is_due or not (late or len(counts)):
        return None
    points = rng.random((_N_POINTS, domain.dim))
    low = points[:, counts] * 2 / n_failed**2
    if late:
        shape = (_N_POINTS, len(domain.numeric))
        points[:, domain.numeric] = rng.beta(tuning.OUTWARD, tuning.OUTWARD, shape)
        low = np.abs(low - (rng.random(low.shape) < tuning.HIGH_ODDS))
    points[:, counts] = low
    for j in domain.orderable:
        points[:, j] = domain.axes[j].as_listed(points[:, j])
    valid = domain.snap(points) if choice is None else domain.choosing(points, *choice)
    return first_untried(request, valid)
