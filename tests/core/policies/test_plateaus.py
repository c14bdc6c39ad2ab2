"""What the default does for objectives that are flat in places, as those of trees are."""

import numpy as np
import optuna
import pytest

from optuna_contraction import ContractionSampler, get_contraction
from tests.grounds import error_rate, floats
from tests.helpers import SEED, bowl, for_most_seeds, foreign, median, reaches, run, runs


@pytest.mark.studies
def test_fewer_trials_repeat_a_value():
    """A search that ignores ties repeats 24 to 27 of these 50."""

    def terraces(trial):
        x = floats(trial)[:3]
        return float((np.floor(16 * x) / 16 - [0.27, 0.61, 0.4]) ** 2 @ np.sqrt([1, 3, 7]))

    studies = runs(terraces, 50)
    assert median(50 - len({trial.value for trial in study.trials}) for study in studies) <= 21


@pytest.mark.studies
def test_a_smooth_basin_below_a_plateau_is_still_polished():
    def objective(trial):
        value = bowl(trial)
        return value if value < 0.3 else float(np.ceil(value))

    assert reaches(1e-7, objective, 50)


@pytest.mark.studies
def test_neither_the_search_nor_the_report_settles_for_a_shelf_of_tied_best_values():
    """Taken for a broad optimum, it keeps all but 0.6 of these 20 trials, and allows 0.0003."""

    def outcome(seed):
        study = foreign(error_rate, 30, optuna.samplers.RandomSampler, seed)
        study.sampler = ContractionSampler(seed=seed)
        study.optimize(error_rate, n_trials=20)
        n_off = sum(trial.value != 0.2 for trial in study.trials[30:])
        return n_off, 0.2 - get_contraction(study).plausible().best_case

    n_off, gains = np.transpose([outcome(SEED + i) for i in range(6)])
    assert n_off.mean() > 1.75
    assert gains.mean() > 1 / 400


def test_choices_that_are_aliases_do_not_hold_back_a_better_one():
    def objective(trial):
        choice = trial.suggest_categorical("choice", list("abcdef"))
        return (choice != "d") + trial.suggest_float("x", 0, 1)

    def steps_onto_the_bound(seed):
        study = run(objective, 0, seed=seed)
        for choice, x in zip("cafcbed", [0.5, 0.9, 0.2, 0.0, 0.0, 0.0, 0.03], strict=True):
            study.enqueue_trial({"choice": choice, "x": x})
        study.optimize(objective, 12)
        return study.best_value == 0

    assert for_most_seeds(steps_onto_the_bound)
