"""Which value counts as a shelf."""

import numpy as np
import pytest

from optuna_contraction.core.space.shelves import as_ordinary, shelf_value

WORSE = np.linspace(0.3, 0.9, 20).tolist()


@pytest.mark.parametrize("better", [[], [0.1], [-np.inf]])
def test_many_ties_at_about_the_best_value_are_one(better):
    assert shelf_value(np.array([*WORSE, *[0.2] * 10, *better])) == 0.2


@pytest.mark.parametrize(
    "values",
    [
        pytest.param([], id="no values"),
        pytest.param([0.2] * 30, id="all alike"),
        pytest.param([0.0] * 20 + [1.0] * 10, id="a flag"),
        pytest.param([0.2] * 3 + WORSE[:4], id="few ties"),
        pytest.param([0.2] * 4 + WORSE, id="a small share"),
        pytest.param([0.2] * 10 + WORSE + [0.1, 0.15], id="left behind"),
        pytest.param([1.0] * 20 + WORSE, id="dead ground"),
    ],
)
def test_other_ties_are_none(values):
    assert np.isnan(shelf_value(np.array(values)))


@pytest.mark.parametrize(
    ("values", "expected"),
    [([2, 1, 2, 9, 5], [5, 1, 5, 9, 5]), ([2, 2, 1], [2, 2, 1]), ([2, 2], [2, 2]), ([3], [3])],
)
def test_it_sinks_to_the_median_of_the_others_and_never_rises(values, expected):
    values = np.array(values, dtype=float)
    assert as_ordinary(values[:, None], values == 2)[:, 0].tolist() == expected
