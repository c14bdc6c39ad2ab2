"""Predicts which points would only repeat a trial's value.

Trees round their parameters, and a limit that is never reached does nothing, so such objectives
are flat in places. A Gaussian process cannot express that: it expects a gain beside every good
trial. Here the edges of the flat places cross each axis at a rate of its own, so that

    P(same value) = chance + (1 - chance) * exp(-sum_j rate_j * |x_j - x'_j|)

where ``chance`` covers coincidences, which an error rate has anywhere. Two choices are 1 apart.
But that some are aliases says nothing of the others: a move to or from a choice that has not yet
tied with another one always crosses an edge.
"""

import numpy as np
from scipy.spatial.distance import cdist

from optuna_contraction.core.arrays import Floats, Mask
from optuna_contraction.core.space.domain import Domain

_N_STEPS = 25
_PRIOR_COUNT = 0.5  # Edges on each axis, and coincidences, that are assumed before any is seen.
_MOST_PRIOR_EDGES = 1.5  # Over all axes that ties cross, or one tie could not clear many at once.
_TINY = 1e-12


class Ties:
    """Fitted to ``points``, NaN where inactive, of which some share their row of ``values``.

    Attributes:
        rates: Per axis. Where no two tied trials differ, it is so high that any move is new.
    """

    def __init__(self, domain: Domain, points: Floats, values: Floats) -> None:
        self._domain = domain
        places = self._place(points)
        first, second = np.triu_indices(len(points), 1)
        gaps = np.abs(places[first] - places[second])
        gaps[:, domain.categorical] = gaps[:, domain.categorical] > 0
        tied = (values[first] == values[second]).all(axis=1)
        self.rates = _rates(gaps[tied], gaps[~tied])
        self._aliases = {
            j: np.unique(places[[first[tied], second[tied]], j][:, gaps[tied, j] > 0])
            for j in domain.categorical
        }

    def log_novelty(self, points: Floats, trials: Floats, flat: Mask) -> Floats:
        """The log of the chance that an edge parts each point from its nearest trial, if ``flat``.

        The others do not count: they share their edges, so a product would far overstate the risk.
        """
        domain = self._domain
        own, theirs = self._place(domain.deactivate(points)), self._place(trials)
        edges = np.zeros((len(own), len(theirs)))
        if len(axes := domain.numeric):
            edges += cdist(own[:, axes], theirs[:, axes], "cityblock", w=self.rates[axes])
        for j, aliases in self._aliases.items():
            alike = np.isin(own[:, j, None], aliases) & np.isin(theirs[:, j], aliases)
            moved = own[:, j, None] != theirs[:, j]
            edges += np.where(moved, np.where(alike, self.rates[j], np.inf), 0.0)
        parted = -np.expm1(-np.maximum(edges.min(axis=1), _TINY))
        return np.where(flat[edges.argmin(axis=1)], np.log(parted), 0.0)

    def _place(self, points: Floats) -> Floats:
        """Numbers as the other models see them, and choices by their index."""
        places, axes = np.nan_to_num(points, nan=0.5), self._domain.categorical
        places[:, axes] = np.nan_to_num(points[:, axes] // self._domain.cells[axes], nan=-1.0)
        return places


def _rates(tied: Floats, untied: Floats) -> Floats:
    """Iterates the likelihood's stationarity condition, with steps halved on the log scale."""
    n_pairs = len(tied) + len(untied)
    rates = 1 / (tied.shape[1] * tied.mean(axis=0) + _TINY)
    chance = len(tied) / n_pairs / 3
    assumed = min(_PRIOR_COUNT, _MOST_PRIOR_EDGES / max(int(tied.any(axis=0).sum()), 1))
    for _ in range(_N_STEPS):
        unbroken = np.exp(-tied @ rates)
        flat = unbroken / (unbroken + chance * (1 - unbroken))
        chance = (len(tied) - flat.sum() + _PRIOR_COUNT) / (n_pairs - flat.sum() + 1)
        edges = rates * (1 / np.expm1(np.clip(untied @ rates, _TINY, 50)) @ untied)
        rates = np.sqrt(rates * (assumed + edges) / (flat @ tied + _TINY))
    return np.asarray(rates)
