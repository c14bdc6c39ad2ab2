"""Ways to pick a few of many observations, which bounds the cost of a model."""

import numpy as np

from optuna_contraction.core.arrays import GOLDEN, Floats, Ints
from optuna_contraction.core.space.observations import Observations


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
    firsts: Ints = np.minimum.reduceat(np.where(ranks == least, order, len(rows)), starts)
    return rows[firsts]
