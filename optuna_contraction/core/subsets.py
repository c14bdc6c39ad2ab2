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
    return rows[np.argsort(priority)[:count]]


def nearest(rows: Ints, distances: Floats, count: int) -> Ints:
    if len(rows) <= count:
        return rows
    return rows[np.argpartition(distances[rows], count)[:count]]


def thinned(seen: Observations, rows: Ints, z: Floats, cell: Floats) -> Ints:
    """Keeps the best row of each cluster, where ``cell`` gives each row its cluster's width.

    The trials of a search that has converged would otherwise crowd out all others, and pull
    the hyperparameters towards the tiny scale on which they differ.
    """
    exponent = np.ceil(np.log2(np.maximum(cell, 1e-100)))
    index = np.rint(z[rows] / np.exp2(exponent)[:, None])
    keys = np.einsum("ij,j->i", index, np.sqrt(np.arange(z.shape[1]) + np.pi)) + exponent / np.e
    order = np.lexsort((seen.ranks[rows], keys))
    first = np.concatenate([[True], np.diff(keys[order]) != 0])
    return rows[order[first]]


def with_halo(seen: Observations, members: Ints, z: Floats, at_root: bool, audit: bool) -> Ints:
    """The members, thinned and capped, and the nearest rows outside the set.

    Without that halo the model would be blind at the set's edge.

    Args:
        z: Every observation's whitened offset from the best one.
        audit: Thin at the scale of the whole set, also around the best row.
    """
    dim = seen.domain.dim
    distances = np.sqrt(np.einsum("ij,ij->i", z, z))
    outside = np.ones(len(seen), dtype=bool) if at_root else seen.current.copy()
    outside[members] = False
    halo = np.flatnonzero(outside)
    cap = min(tuning.CAP[0] + tuning.CAP[1] * dim, max(tuning.CAP[2], 2 * dim + 20))
    if len(members):
        cell = tuning.THIN * distances[members]
        if audit:
            cell = np.maximum(cell, tuning.THIN_AUDIT * distances[members].max())
        members = thinned(seen, members, z, cell)
    if len(members) > cap:
        near = nearest(members, distances, cap // 4 if audit else cap // 2)
        good = nearest(members, seen.ranks, cap // 4)
        members = np.unique(np.concatenate([near, good, scattered(seen, members, cap // 2)]))
    room = cap - len(members)
    if at_root:
        halo = thinned(seen, halo, z, np.full(len(halo), 0.03 * distances.max())) if len(halo) else halo
    else:
        room = min(room, tuning.HALO[0] + tuning.HALO[1] * dim)
    halo = nearest(halo, distances, max(room, 0))
    recent = np.flatnonzero(seen.current)[-(tuning.RECENT[0] + tuning.RECENT[1] * min(dim, 20)) :]
    recent = recent[(outside[recent] | (not audit)) & (distances[recent] < 5 * distances[members].max(initial=0))]
    return np.unique(np.concatenate([members, halo, recent, [seen.best]]))
