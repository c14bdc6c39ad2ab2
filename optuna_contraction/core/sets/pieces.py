"""Finds the separate pieces of a set."""

from __future__ import annotations

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist

from optuna_contraction.core.arrays import Floats, Ints
from optuna_contraction.core.sets.region import Region

_N_NEIGHBOURS = 4
_N_BRIDGES = 40
_MAX_ROUNDS = 6
_FRACTIONS = np.array([0.5, 0.25, 0.75, 0.125, 0.375, 0.625, 0.875, 0.03, 0.97])


def piece_labels(region: Region, points: Floats) -> Ints:
    """Labels points of the set alike if straight segments inside it join them.

    Near neighbours are tried first, then the shortest bridges out of each piece so far. The
    choices of a categorical axis have no order: all are next to each other.
    """
    z = region.cuts[-1].models.objective.whiten(region.domain.embed(points))
    distances = cdist(z, z)
    near = np.argsort(distances, axis=1)[:, 1 : _N_NEIGHBOURS + 1]
    tried = np.column_stack([np.repeat(np.arange(len(z)), near.shape[1]), near.ravel()])
    edges = np.empty((0, 2), dtype=int)
    for _ in range(_MAX_ROUNDS):
        distances[tuple(tried.T)] = distances[tuple(tried.T[::-1])] = np.inf
        edges = np.vstack([edges, _unbroken(region, points, tried)])
        graph = coo_array((np.ones(len(edges)), tuple(edges.T)), shape=distances.shape)
        count, labels = connected_components(graph, directed=False)
        if count == 1:
            break
        across = np.where(labels[:, None] == labels, np.inf, distances)
        partners, lengths = across.argmin(axis=1), across.min(axis=1)
        order = np.argsort(lengths)
        starts = np.concatenate([order[labels[order] == k][:_N_BRIDGES] for k in range(count)])
        tried = np.column_stack([starts, partners[starts]])
    return np.asarray(labels)


def _unbroken(region: Region, points: Floats, pairs: Ints) -> Ints:
    choices = region.domain.categorical
    for fraction in _FRACTIONS:
        start, end = points[pairs[:, 0]], points[pairs[:, 1]]
        between = start + fraction * (end - start)
        between[:, choices] = (start if fraction < 0.5 else end)[:, choices]
        pairs = pairs[region.contains(between)]
    return pairs
