"""The reflected random walk and farthest-point selection of the paper's section 6.2.

Departures: retries are bounded, after which a walker stays where it is; and a step through a
face of the cube is mirrored back, since in many dimensions nearly every step crosses one.
"""

from collections.abc import Callable

import numpy as np
from scipy.spatial.distance import cdist

from optuna_contraction.core.arrays import Floats, Mask

_REDUCTION = 0.5  # The paper's a, which it leaves open.


def reflected_walk(
    starts: Floats,
    inside: Callable[[Floats], Mask],
    step: Floats,
    rng: np.random.Generator,
    n_steps: int = 10,
    n_retries: int = 4,
) -> Floats:
    """Walks all ``starts`` at once, and returns where they end.

    A step is ``W @ step`` for standard normal W. One that leaves the set is replaced by
    ``(-(-a)^j W + a^(j+1) W') @ step``, with the least j that stays inside.
    """
    points = starts.copy()
    for _ in range(n_steps):
        forward, sideways = rng.standard_normal((2, *points.shape)) @ step
        waiting = np.arange(len(points))
        move = forward
        for j in range(n_retries + 1):
            tried = mirrored(points[waiting] + move)
            accepted = inside(tried)
            points[waiting[accepted]] = tried[accepted]
            waiting = waiting[~accepted]
            if not len(waiting):
                break
            move = _REDUCTION ** (j + 1) * sideways[waiting]
            move -= (-_REDUCTION) ** j * forward[waiting]
    return points


def mirrored(points: Floats) -> Floats:
    """Folded back into the cube at its faces."""
    return np.asarray(1 - np.abs(points % 2 - 1))


def largest_gap(points: Floats) -> float:
    """The paper's d_chi: the largest distance from a point to its nearest neighbour."""
    distances = cdist(points, points)
    np.fill_diagonal(distances, np.inf)
    return float(distances.min(axis=1).max())


def clearance(candidates: Floats, taken: Floats) -> Floats:
    """Each candidate's distance to the nearest taken point. The farthest point maximises it."""
    return np.asarray(np.sqrt(cdist(candidates, taken, "sqeuclidean").min(axis=1)))
