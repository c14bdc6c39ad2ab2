"""Picks the bounded number of observations that a region's model is fitted on."""

import numpy as np

from optuna_contraction.core.arrays import Floats, Ints
from optuna_contraction.core.gp.subsets import nearest, scattered, thinned
from optuna_contraction.core.policies.adaptive import tuning
from optuna_contraction.core.space.observations import Observations


def sample_limit(dim: int) -> int:
    """Bounds the cost of a trial, but leaves room for a separable quadratic of 150 axes."""
    return int(min(tuning.MOST_SAMPLES(dim), max(tuning.SAMPLE_LIMIT, 2 * min(dim, 150) + 20)))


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
        if len(members) >= tuning.OWN_SAMPLES(dim):
            halo = halo[~seen.outdated[halo]]
        halo = thinned(seen, halo, z, np.full(len(halo), tuning.THINNING * distances.max()))
    else:
        room = min(room, int(tuning.HALO(dim)))

    recent = np.flatnonzero(seen.current)[-int(tuning.RECENT(min(dim, 20))) :]
    recent = recent[(outside[recent] | (not audit)) & (distances[recent] < 5 * radius)]
    return np.unique(np.concatenate([members, nearest(halo, distances, room), recent, [seen.best]]))
