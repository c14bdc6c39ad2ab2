"""A trial can fail by chance, or for its other parameters, so one or two condemn no choice."""

import math

import optuna
import pytest

from optuna_contraction import get_contraction
from tests.helpers import SEED, constrain

BEST_OF_THE_FAILED = {"model": "c", "x": 0.3, "y": 0.5}
CONSTRAINTS = {
    "a flag": lambda fails, x: float(fails),
    "a margin": lambda fails, x: 3 * fails + x - 1.1,
    "a clipped margin": lambda fails, x: max(3 * fails + x - 1.1, 0),
}


def report(n_failed, told_by):
    study = optuna.create_study(sampler=optuna.samplers.RandomSampler(SEED))

    def objective(trial):
        fails = trial.suggest_categorical("model", ["a", "b", "c"]) == "c"
        x, y = (trial.suggest_float(name, 0, 1) for name in "xy")
        if told_by in CONSTRAINTS:
            constrain(trial, CONSTRAINTS[told_by](fails, x))
        return math.nan if fails and told_by == "NaN" else (x - 0.3) ** 2 + (y - 0.5) ** 2

    for model in "c" * n_failed + "ab" * 15:
        study.enqueue_trial({"model": model})
        study.optimize(objective, n_trials=1)
    return get_contraction(study)


def levels_that_hold_it(n_failed, told_by):
    plausible = report(n_failed, told_by).plausible
    return [level for level in (0.9, 0.99) if plausible(level).contains(BEST_OF_THE_FAILED)]


@pytest.mark.parametrize("told_by", ["a margin", "a clipped margin"])
@pytest.mark.parametrize(
    ("n_failed", "levels"), [(1, [0.9, 0.99]), (2, [0.9, 0.99]), (4, [0.99]), (9, [])]
)
def test_a_choice_is_ruled_out_by_the_number_of_its_violations(n_failed, levels, told_by):
    assert levels_that_hold_it(n_failed, told_by) == levels


@pytest.mark.parametrize("told_by", ["NaN", "a flag"])
@pytest.mark.parametrize(
    ("n_failed", "levels"), [(1, [0.9, 0.99]), (4, [0.9, 0.99]), (9, [0.99]), (20, [0.99])]
)
def test_it_takes_more_failures_that_do_not_tell_by_how_much(n_failed, levels, told_by):
    assert levels_that_hold_it(n_failed, told_by) == levels


@pytest.mark.parametrize("told_by", ["NaN", "a flag"])
def test_dozens_of_them_rule_it_out_at_any_usual_level(told_by):
    assert not levels_that_hold_it(90, told_by)


def test_a_choice_does_not_answer_for_the_failures_of_another():
    study = optuna.create_study(sampler=optuna.samplers.RandomSampler(SEED))
    for model in "c" + "d" * 8 + "ab" * 15:
        study.enqueue_trial({"model": model})

    def objective(trial):
        fails = trial.suggest_categorical("model", list("abcd")) in "cd"
        value = (trial.suggest_float("x", 0, 1) - 0.3) ** 2
        value += (trial.suggest_float("y", 0, 1) - 0.5) ** 2
        return math.nan if fails else value

    study.optimize(objective, n_trials=39)
    plausible = get_contraction(study).plausible()
    assert plausible.contains(BEST_OF_THE_FAILED)
    assert not plausible.contains(BEST_OF_THE_FAILED | {"model": "d"})
