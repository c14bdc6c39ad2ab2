"""The benchmarks' scores, on which every comparison in the manual rests."""

import numpy as np
import pytest
from sklearn.metrics import roc_auc_score

from benchmarks import scoring


def test_the_chance_of_being_ahead_is_the_area_under_the_roc_curve():
    rng = np.random.default_rng(0)
    ours, theirs = rng.integers(4, size=(1, 9, 1)), rng.integers(6, size=(1, 5, 1))
    area = roc_auc_score([0] * 9 + [1] * 5, np.append(ours, theirs))
    assert scoring.over_seeds(scoring.wins(ours, theirs))[0] == pytest.approx([area])


@pytest.mark.parametrize(("n_ours", "n_theirs"), [(10, 10), (15, 3), (3, 15)])
def test_the_standard_error_is_the_spread_over_repeated_benchmarks(n_ours, n_theirs):
    rng = np.random.default_rng(0)
    # Each place along the budget's axis is a benchmark of its own.
    ours, theirs = rng.normal(size=(6, n_ours, 2000)), rng.normal(0.7, size=(6, n_theirs, 2000))
    chances, errors = scoring.over_seeds(scoring.wins(ours, theirs))
    assert np.sqrt(np.mean(errors**2)) == pytest.approx(chances.std(), rel=0.1)


def test_no_error_is_given_against_a_single_run():
    ours = np.arange(4.0)[None, :, None] * np.ones(100)
    assert scoring.summary(scoring.wins(ours, np.full((1, 1, 100), 2.5))) == ["0.75"] * 3
