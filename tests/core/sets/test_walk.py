import numpy as np
import pytest
from scipy.spatial.distance import pdist
from scipy.stats import qmc

from optuna_contraction.core.sets.walk import clearance, largest_gap, reflected_walk
from tests.helpers import SEED


def disc(points):
    return ((points - 0.5) ** 2).sum(axis=1) <= 0.3**2


def star(points):
    return np.sqrt(np.abs(points - 0.5)).sum(axis=1) <= 0.5**0.5


def candidates(samples, inside, rng):
    """The paper's T(100, 10)."""
    step = np.eye(2) * largest_gap(samples) / np.sqrt(10)
    return reflected_walk(np.repeat(samples, 100, axis=0), inside, step, rng)


def setting(inside, n_halton):
    samples = qmc.Halton(2, scramble=False).random(n_halton)
    dense = np.random.default_rng(SEED + 1).random((20_000, 2))
    return samples[inside(samples)], dense[inside(dense)]


@pytest.mark.parametrize(("inside", "n_halton"), [(disc, 35), (star, 80)])
def test_walks_stay_inside_and_cover_the_set(inside, n_halton):
    samples, dense = setting(inside, n_halton)
    ends = candidates(samples, inside, np.random.default_rng(SEED))
    assert inside(ends).all()
    assert np.quantile(clearance(dense, ends), 0.99) < clearance(dense, samples).max() / 4


@pytest.mark.parametrize(("inside", "n_halton"), [(disc, 35), (star, 80)])
def test_farthest_points_are_quasi_uniform(inside, n_halton):
    rng = np.random.default_rng(SEED)
    samples, dense = setting(inside, n_halton)
    for count in range(60):
        pool = candidates(samples, inside, rng)
        samples = np.vstack([samples, pool[np.argmax(clearance(pool, samples))]])
        if count >= 13:  # As in the paper, the Halton points first need as many again.
            assert clearance(dense, samples).max() <= 4 * pdist(samples).min() / 2


def test_a_walker_with_nowhere_to_go_stays_after_bounded_retries():
    calls = []

    def nowhere(points):
        calls.append(len(points))
        return np.zeros(len(points), dtype=bool)

    starts = np.full((5, 3), 0.5)
    ends = reflected_walk(starts, nowhere, np.eye(3), np.random.default_rng(SEED), 2, 3)
    assert (ends == starts).all()
    assert len(calls) == 2 * (1 + 3)


def test_walks_stay_in_the_cube_and_move_in_many_dimensions():
    starts = np.zeros((20, 100))
    ends = reflected_walk(starts, lambda p: p[:, 0] >= 0, np.eye(100), np.random.default_rng(SEED))
    assert ((ends > 0) & (ends <= 1)).all()
