"""Which values count as trainings that collapsed."""

import numpy as np
import pytest

from optuna_contraction.core.space.collapses import collapse_limit, collapse_limits
from tests.helpers import SEED, for_most_seeds


def bowl(seed):
    rng = np.random.default_rng(seed)
    x = rng.random((80, 3))
    return rng, x, ((x - 0.4) ** 2).sum(axis=1)


@pytest.mark.parametrize(("scale", "offset"), [(1.0, 0.0), (1e-9, -3.0), (5e307, -1e308)])
@pytest.mark.parametrize(("share", "jitter"), [(0.3, 0.0), (0.3, 0.02), (0.7, 0.0)])
def test_a_crowd_among_the_good_trials_is_found_whole(share, jitter, scale, offset):
    def holds(seed):
        rng, x, values = bowl(seed)
        collapsed = rng.random(80) < share
        values[collapsed] = 3 + jitter * rng.standard_normal(collapsed.sum())
        values = scale * values + offset
        return ((values >= collapse_limit(values, x)) == collapsed).all()

    assert for_most_seeds(holds, 7)


def test_a_few_values_above_the_crowd_belong_to_it():
    def holds(seed):
        _, x, values = bowl(seed)
        values[:30], values[30:33] = 3.0, [5.0, 40.0, 1e9]
        return collapse_limit(values, x) == 3.0

    assert for_most_seeds(holds, 7)


OTHERS = {
    "smooth": lambda rng, x, y: y,
    "pure noise": lambda rng, x, y: rng.standard_normal(80),
    "a plateau far from the best": lambda rng, x, y: np.where(y > 0.35, 3.0, y),
    "a flag": lambda rng, x, y: 1.0 * (rng.random(80) < 0.4),
    "noise that ends at a ceiling": lambda rng, x, y: np.minimum(rng.standard_normal(80), 0.5),
    "rare bad runs": lambda rng, x, y: np.where(np.arange(80) < 6, 3.0, y),
    "ties at the best": lambda rng, x, y: np.maximum(y, 0.2),
}


@pytest.mark.parametrize("shape", OTHERS)
def test_other_shapes_are_no_collapse(shape):
    def is_found(seed):
        rng, x, values = bowl(seed)
        return collapse_limit(OTHERS[shape](rng, x, values), x) < np.inf

    assert sum(is_found(SEED + i) for i in range(20)) <= 2


@pytest.mark.parametrize("n", range(7))
def test_too_few_values_show_no_collapse(n):
    assert collapse_limit(np.array([9.0, 9, 9, 1, 2, 3])[:n], np.zeros((n, 2))) == np.inf


@pytest.mark.parametrize("column", [0, 1])
def test_of_two_objectives_the_one_that_collapses_has_a_limit(column):
    def holds(seed):
        rng, x, loss = bowl(seed)
        values = np.column_stack([np.where(rng.random(80) < 0.3, 3.0, loss), x[:, 0]])
        limits = collapse_limits(np.roll(values, column, axis=1), x)
        return np.roll(limits, column).tolist() == [3.0, np.inf]

    assert for_most_seeds(holds, 7)


SIZES = {
    "the widest layer": lambda x: 4.0 ** np.floor(5 * x[:, 0]),
    "wide and deep": lambda x: np.where((x[:, :2] > 0.4).all(axis=1), 9.0, x[:, 2]),
}


@pytest.mark.parametrize("shape", SIZES)
def test_a_size_that_its_parameters_explain_is_no_collapse(shape):
    draws = [np.random.default_rng(SEED + i).random((40, 16)) for i in range(30)]
    lookalikes = [x for x in draws if collapse_limit(SIZES[shape](x), x) < np.inf]
    assert lookalikes
    for x in lookalikes:
        assert collapse_limits(np.column_stack([x[:, 5], SIZES[shape](x)]), x)[1] == np.inf
