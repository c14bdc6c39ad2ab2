"""A trial can fail by chance, or for its other parameters, so one or two condemn no choice."""

import math

import optuna
import pytest

from optuna_contraction import get_contraction
from tests.helpers import SEED, constrain

BEST_OF_THE_FAILED = {"model": "c", "x": 0.3}
CONSTRAINTS = {
    "a flag": lambda fails, x: float(fails),
    "a margin": lambda fails, x: 3 * fails + x - 1.1,
    "a clipped margin": lambda fails, x: max(3 * fails + x - 1.1, 0),
}


def report(n_failed, told_by):
    study = optuna.create_study(sampler=optuna.samplers.RandomSampler(SEED))

    def objective(trial):
        fails = trial.suggest_categorical("model", ["a", "b", "c"]) == "c"
        x = trial.suggest_float("x", 0, 1)
        if told_by in CONSTRAINTS:
            constrain(trial, CONSTRAINTS[told_by](fails, x))
        return math.nan if fails and told_by == "NaN" else (x - 0.3) ** 2

    for model in "c" * n_failed + "ab" * 15:
        study.enqueue_trial({"model": model})
        study.optimize(objective, n_trials=1)
    return get_contraction(study)


@pytest.mark.parametrize("told_by", ["NaN", *CONSTRAINTS])
@pytest.mark.parametrize(
    ("n_failed", "held"),
    [(1, [True, True]), (2, [True, True]), (4, [False, True]), (9, [False] * 2)],
)
def test_a_choice_is_ruled_out_by_the_number_of_its_failures(n_failed, held, told_by):
    sets = map(report(n_failed, told_by).plausible, (0.9, 0.99))
    assert [plausible.contains(BEST_OF_THE_FAILED) for plausible in sets] == held


def test_a_choice_does_not_answer_for_the_failures_of_another():
    study = optuna.create_study(sampler=optuna.samplers.RandomSampler(SEED))
    for model in "c" + "d" * 8 + "ab" * 15:
        study.enqueue_trial({"model": model})

    def objective(trial):
        fails = trial.suggest_categorical("model", list("abcd")) in "cd"
        value = (trial.suggest_float("x", 0, 1) - 0.3) ** 2
        return math.nan if fails else value

    study.optimize(objective, n_trials=39)
    plausible = get_contraction(study).plausible()
    assert plausible.contains(BEST_OF_THE_FAILED)
    assert not plausible.contains({"model": "d", "x": 0.3})
