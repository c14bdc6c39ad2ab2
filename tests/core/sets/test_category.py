import pytest

from benchmarks import functions
from optuna_contraction import get_contraction
from optuna_contraction.core.sets.category import diagnose
from optuna_contraction.core.sets.cut import CutSummary
from tests.helpers import for_most_seeds, run


@pytest.mark.parametrize("method", ["adaptive", "paper"])
@pytest.mark.parametrize(
    ("function", "category"),
    [(functions.WHITE_NOISE, "noncontractible"), (functions.QUADRATIC, "logarithmic")],
)
@pytest.mark.studies
def test_category(function, category, method):
    def found(seed):
        return get_contraction(run(function, 80, method=method, seed=seed)).category

    assert for_most_seeds(lambda seed: found(seed) == category)


def test_growing_stages_are_polynomial():
    cuts = [CutSummary(10 * 2**k, (0.5**k,), (0.0,), True, None, None) for k in range(5)]
    assert diagnose(cuts, 300, 2) == "polynomial"
    assert diagnose(cuts[:2], 30, 2) == "undetermined"


def test_noise_that_passes_a_lenient_test_is_still_noncontractible():
    cuts = [CutSummary(20, (0.1 - 0.01 * k,), (1.5,), True, 9.0, None) for k in range(5)]
    assert diagnose(cuts, 100, 1) == "noncontractible"
    assert diagnose(cuts, 50, 1) == "undetermined"
