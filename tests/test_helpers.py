"""Many tests rest on this helper's verdict."""

from itertools import product

import pytest

from tests.helpers import SEED, for_most_seeds, median


@pytest.mark.parametrize("n_seeds", [1, 3, 7])
def test_stopping_early_gives_the_verdict_of_the_median(n_seeds):
    for outcomes in product([False, True], repeat=n_seeds):
        by_seed = dict(enumerate(outcomes, start=SEED))
        assert for_most_seeds(by_seed.__getitem__, n_seeds) == median(outcomes)
