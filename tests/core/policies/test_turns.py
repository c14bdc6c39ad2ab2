"""Which of its two models the default lets propose."""

import optuna
import pytest

from optuna_contraction import ContractionSampler
from optuna_contraction.core.policies.adaptive import rough as leaping
from optuna_contraction.core.policies.adaptive import tuning
from tests.grounds import error_rate, floats, rough, smooth
from tests.helpers import for_most_seeds, foreign, reaches

pytestmark = pytest.mark.studies


@pytest.fixture
def n_leaps(monkeypatch):
    """Counts them in 12 trials after 30 random ones. Short steps are never replaced."""
    leap, numbers = leaping.leap, set()

    def watched(request, *others):
        numbers.add(request.number)
        return leap(request, *others)

    def count(objective, seed):
        study = foreign(objective, 30, optuna.samplers.RandomSampler, seed)
        study.sampler = ContractionSampler(seed=seed)
        numbers.clear()
        study.optimize(objective, n_trials=12)
        return len(numbers)

    monkeypatch.setattr(leaping, "leap", watched)
    for name in ("BESIDE", "STRIDE", "LEAST_NOVEL"):
        monkeypatch.setattr(tuning, name, 0.0)
    return count


def test_on_rough_ground_the_models_take_turns(n_leaps):
    assert for_most_seeds(lambda seed: 4 <= n_leaps(lambda t: rough(t, 0.5), seed) <= 9, 5)


def test_on_smooth_ground_the_fitted_model_leads(n_leaps):
    assert for_most_seeds(lambda seed: n_leaps(smooth, seed) <= 2, 5)


def test_on_a_shelf_of_tied_best_values_most_proposals_leap(n_leaps):
    assert for_most_seeds(lambda seed: n_leaps(error_rate, seed) >= 6, 5)


def test_an_exact_model_is_minimised_before_the_first_cut():
    """Expected improvement alone gets to about 1e-7."""
    assert reaches(1e-11, lambda trial: float((floats(trial) - 0.3) ** 2 @ [1, 2, 3, 4]), 25)
