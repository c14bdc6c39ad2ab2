"""While the best trials all score what doing nothing does, the report must not call that final."""

import optuna
import pytest

from optuna_contraction import StopCallback, get_contraction
from optuna_contraction.core.evidence.standstill import standstill_of
from optuna_contraction.report.snapshot import Snapshot
from tests.helpers import SEED, for_most_seeds, run

CAUTION = "Caution: "


def timid(trial):
    """Most models guess the larger class, and the bold ones overfit."""
    boldness = trial.suggest_float("boldness", 0, 1)
    return 0.1 + max(boldness - 0.8, 0) + 1e-9 * trial.suggest_float("other", 0, 1)


def searched(objective, n_trials, sign=1, **options):
    sampler = optuna.samplers.QMCSampler(seed=SEED, scramble=True)
    study = optuna.create_study(sampler=sampler, direction=["minimize", "maximize"][sign < 0])
    study.optimize(lambda trial: sign * objective(trial), n_trials, **options)
    return study


@pytest.mark.parametrize("sign", [1, -1])
def test_a_value_that_the_first_trials_shared_is_not_taken_for_the_optimum(sign):
    study = searched(timid, 40, sign)
    report = get_contraction(study)
    n_tied = sum(sign * trial.value < 0.100000002 for trial in study.trials[:12])
    assert 0.05 < sign * (study.best_value - report.plausible().best_case) < 0.5
    assert f"{CAUTION}{n_tied} of the first 12 values were {sign * 0.1}," in str(report)


def test_only_a_long_search_that_finds_nothing_better_is_stopped():
    study = searched(timid, 300, callbacks=[StopCallback(0.02)])
    assert 100 <= len(study.trials) < 150
    assert CAUTION not in str(get_contraction(study))


def test_one_lucky_trial_does_not_end_the_caution_but_many_better_ones_do():
    study = searched(timid, 40)
    for n_trials, is_cautious in ((1, True), (12, False)):
        study.optimize(lambda trial: min(timid(trial), 0.1) - 0.001, n_trials)
        assert (CAUTION in str(get_contraction(study))) == is_cautious


def test_two_other_values_say_little_of_how_far_values_can_differ():
    def objective(trial):
        for name in "abcde":
            trial.suggest_float(name, 0, 1)
        return 0.001 * (trial.number in (15, 21))

    study = searched(objective, 30)
    assert standstill_of(Snapshot(study).findings.seen).depth == pytest.approx(0.003)


def test_nothing_hides_in_a_space_that_is_used_up():
    grid = {"a": list(range(5)), "b": list(range(5))}

    def objective(trial):
        a, _ = (trial.suggest_int(name, 0, 4) for name in grid)
        return float(a == 4)

    study = optuna.create_study(sampler=optuna.samplers.GridSampler(grid, seed=SEED))
    study.optimize(objective, n_trials=20)
    assert CAUTION in str(get_contraction(study))
    study.optimize(objective)
    assert CAUTION not in str(get_contraction(study))


def test_a_quick_search_that_ties_at_the_true_optimum_gets_no_caution():
    def parabola(trial):
        return (trial.suggest_float("x", 0, 1) - 0.03) ** 2

    def valley(trial):
        x, y = (trial.suggest_float(name, -5, 5) for name in "xy")
        return (1 - x) ** 2 + 100 * (y - x * x) ** 2

    def is_calm(seed):
        studies = (run(objective, 30, seed=seed) for objective in (parabola, valley))
        return all(CAUTION not in str(get_contraction(study)) for study in studies)

    assert for_most_seeds(is_calm)
