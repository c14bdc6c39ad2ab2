"""What the linear restrictions leave of the cube, however little that is."""

from itertools import pairwise

import numpy as np

from optuna_contraction.core.arrays import Floats
from optuna_contraction.core.space.domain import Domain

_N_SWEEPS, _MOST_SLANTS = 12, 20


def largest_ball(domain: Domain) -> tuple[Floats, Floats] | None:
    """Its centre, and its radius along each axis, which is 0 on a pin. None if nothing is left."""
    from scipy.optimize import linprog

    rows, eye, free = np.array(domain.linear), np.eye(domain.dim), np.ones(domain.dim)
    bounds: list[tuple[float, float | None]] = [(0.0, 1.0)] * domain.dim
    for axis, coordinate in domain.pinned:
        free[axis], bounds[axis] = 0.0, (coordinate, coordinate)
    normals = np.vstack([rows[:, :-1], eye, -eye])
    limits = np.concatenate([rows[:, -1], np.ones(domain.dim), np.zeros(domain.dim)])
    matrix = np.column_stack([normals, np.linalg.norm(normals * free, axis=1)])
    ball = linprog([0] * domain.dim + [-1], matrix, limits, bounds=[*bounds, (0.0, 1.0)])
    return None if ball.x is None else (ball.x[:-1], free * ball.x[-1])


def filled(domain: Domain, count: int, rng: np.random.Generator) -> Floats | None:
    """Points spread evenly over it, and over all grid cells whose centres it holds.

    Each step draws every point anew on a chord through it. A chord follows an axis, or trades one
    axis for another, or follows the difference of two points, which comes to lie along a thin slab.
    """
    rows = np.array(domain.linear)
    normals = rows[:, :-1]
    limits = rows[:, -1] + np.abs(normals) @ domain.cells / 2
    widened = tuple(map(tuple, np.column_stack([normals, limits]).tolist()))
    ball = largest_ball(Domain(domain.axes, linear=widened))
    if ball is None:
        return None
    points = np.tile(ball[0], (count, 1))

    def step(axes: list[int] | slice, direction: Floats) -> None:
        own = points[:, axes]
        rates = np.hstack([direction @ normals[:, axes].T, direction, -direction])
        room = np.hstack([limits - points @ normals.T, 1 - own, own]).clip(min=1e-300)
        with np.errstate(over="ignore"):
            speeds = rates / room
        ahead, behind = (1 / np.maximum(s.max(axis=1), 1e-300) for s in (speeds, -speeds))
        points[:, axes] += (rng.random(count) * (ahead + behind) - behind)[:, None] * direction

    for _ in range(_N_SWEEPS):
        order = rng.permutation(domain.dim).tolist()
        for j in order:
            step([j], np.ones((count, 1)))
        for pair in pairwise(order):
            step(list(pair), np.tile([1.0, -1.0], (count, 1)))
        for _ in range(min(2 * domain.dim, _MOST_SLANTS)):
            first, second = rng.integers(count, size=(2, count))
            step(slice(None), points[first] - points[second])
    return points
