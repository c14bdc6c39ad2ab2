"""Finds the separate pieces of a set."""

import numpy as np
from scipy.sparse.csgraph import connected_components

from optuna_contraction.core.arrays import Floats, Ints
from optuna_contraction.core.sets.region import Region

_N_NEIGHBOURS = 4
_N_BRIDGES = 40
_MAX_ROUNDS = 6
_FRACTIONS = np.array([0.5, 0.25, 0.75, 0.125, 0.375, 0.625, 0.875, 0.03, 0.97])


def piece_labels(region: Region, points: Floats) -> Ints:
    """Labels points of the set alike if straight segments inside it join them.

    Near neighbours are tried first, then short bridges out of each piece so far, a little
    longer in each round. The choices of a categorical axis are all next to each other.
    """
    from sklearn.neighbors import NearestNeighbors  # Half a second that no proposal needs.

    def nearest(own: Ints, others: Ints, count: int) -> tuple[Floats, Ints]:
        index = NearestNeighbors(n_neighbors=min(count, len(others))).fit(z[others])
        lengths, found = index.kneighbors(z[own])
        return lengths, others[found]

    z = region.cuts[-1].models.objectives.whiten(region.domain.embed(points))
    every = np.arange(len(z))
    near = nearest(every, every, _N_NEIGHBOURS + 1)[1]
    tried = np.column_stack([np.repeat(every, near.shape[1]), near.ravel()])
    joined = np.zeros((len(z), len(z)), dtype=bool)
    for attempt in range(1, _MAX_ROUNDS + 1):
        joined[tuple(_unbroken(region, points, tried).T)] = True
        count, labels = connected_components(joined, directed=False)
        if count == 1:
            break
        bridges = []
        for label in range(count):
            own = every[labels == label]
            lengths, partners = nearest(own, every[labels != label], attempt)
            shortest = np.argsort(lengths[:, -1])[:_N_BRIDGES]
            bridges.append(np.column_stack([own[shortest], partners[shortest, -1]]))
        tried = np.vstack(bridges)
    return np.asarray(labels)


def _unbroken(region: Region, points: Floats, pairs: Ints) -> Ints:
    choices = region.domain.categorical
    for fraction in _FRACTIONS:
        start, end = points[pairs[:, 0]], points[pairs[:, 1]]
        between = start + fraction * (end - start)
        between[:, choices] = (start if fraction < 0.5 else end)[:, choices]
        pairs = pairs[region.contains(between)]
    return pairs
