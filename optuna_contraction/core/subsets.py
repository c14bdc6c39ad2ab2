"""Picks the bounded number of observations that a level's model is fitted on."""

from __future__ import annotations

import numpy as np

from optuna_contraction.core import tuning
from optuna_contraction.core.arrays import Floats, Ints
from optuna_contraction.core.observations import Observations

GOLDEN = 0.6180339887498949  # Its multiples modulo 1 spread more evenly than random numbers.


def scattered(seen: Observations, rows: Ints, count: int) -> Ints:
    """A pseudo-random subset that changes little as rows are added."""
    priority = (seen.numbers[rows] * GOLDEN) % 1
    first = nearest(np.arange(len(rows)), priority, count)
    return rows[first[np.argsort(priority[first])]]


def nearest(rows: Ints, distances: Floats, count: int) -> Ints:
    if len(rows) <= count:
        return rows
    return rows[np.argpartition(distances[rows], count)[:count]]


def thinned(seen: Observations, rows: Ints, z: Floats, cell: Floats) -> Ints:
    """Keeps the best row of each cluster, where ``cell`` gives each row its cluster's width.

    The trials of a search that has converged would otherwise crowd out all others, and pull
    the hyperparameters towards the tiny scale on which they differ.
    """
    if not len(rows):
        return rows
    exponent = np.ceil(np.log2(np.maximum(cell, 1e-100)))
    index = np.rint(z[rows] / np.exp2(exponent)[:, None])
    keys = np.einsum("ij,j->i", index, np.sqrt(np.arange(z.shape[1]) + np.pi)) + exponent / np.e
    order = np.argsort(keys)
    starts = np.flatnonzero(np.diff(keys[order], prepend=np.nan) != 0)
    ranks = seen.ranks[rows[order]]
    least = np.repeat(np.minimum.reduceat(ranks, starts), np.diff(starts, append=len(order)))
    return rows[np.minimum.reduceat(np.where(ranks == least, order, len(rows)), starts)]


def sample_limit(dim: int) -> int:
    """Bounds the cost of a trial, but always leaves room for a separable quadratic."""
    return int(min(tuning.MOST_SAMPLES(dim), max(tuning.SAMPLE_LIMIT, 2 * dim + 20)))


def with_halo(seen: Observations, members: Ints, z: Floats, at_root: bool, audit: bool) -> Ints:
    """The members, thinned and capped, and the nearest rows outside the set.

    Without that halo the model would be blind at the set's edge.

    Args:
        z: Every observation's whitened offset from the best one.
        audit: Thin at the scale of the whole set, also around the best row.
    """
    dim = seen.domain.dim
    distances = np.sqrt(np.einsum("ij,ij->i", z, z))
    limit = sample_limit(dim)
    radius = distances[members].max(initial=0.0)
    outside = np.ones(len(seen), dtype=bool) if at_root else seen.current.copy()
    outside[members] = False

    cell = np.maximum(tuning.THINNING * distances, tuning.AUDIT_THINNING * radius * audit)
    members = thinned(seen, members, z, cell[members])
    if len(members) > limit:
        near = nearest(members, distances, limit // 4 if audit else limit // 2)
        good = nearest(members, seen.ranks, limit // 4)
        members = np.unique(np.concatenate([near, good, scattered(seen, members, limit // 2)]))

    halo: Ints = np.flatnonzero(outside)
    room = max(limit - len(members), 0)
    if at_root:  # These rows are outdated or out of range, and may have converged in their day.
        halo = thinned(seen, halo, z, np.full(len(halo), tuning.THINNING * distances.max()))
    else:
        room = min(room, int(tuning.HALO(dim)))

    recent = np.flatnonzero(seen.current)[-int(tuning.RECENT(min(dim, 20))) :]
    recent = recent[(outside[recent] | (not audit)) & (distances[recent] < 5 * radius)]
    return np.unique(np.concatenate([members, nearest(halo, distances, room), recent, [seen.best]]))
