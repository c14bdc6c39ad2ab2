"""What the default does with a choice between models."""

import math
import zlib
from collections import Counter

import numpy as np
import optuna
import pytest

from optuna_contraction import get_contraction
from tests.helpers import BOTH, SEED, Crash, bowl, copy_of, for_most_seeds, n_distinct, run


def floats(trial, prefix, count):
    return np.array([trial.suggest_float(f"{prefix}{j}", 0, 1) for j in range(count)])


def jitter(trial):
    return zlib.crc32(repr(trial.params).encode()) / 2**32


def small_or_large(trial):
    """The small model is better, but only near its optimum."""
    if trial.suggest_categorical("model", ["small", "large"]) == "small":
        return 3 * float(((floats(trial, "s", 2) - [0.7, 0.35]) ** 2).sum()) + 0.02 * jitter(trial)
    return 0.15 + float(((floats(trial, "l", 10) - 0.4) ** 2).mean()) + 0.1 * jitter(trial)


def counts(study):
    return Counter(trial.params["model"] for trial in study.trials)


@pytest.mark.studies
def test_the_better_model_gets_the_trials_although_it_has_fewer_parameters():
    def holds(seed):
        return counts(run(small_or_large, 60, seed=seed))["small"] >= 50

    assert for_most_seeds(holds, 11)


@pytest.mark.parametrize("listed", [False, True])
def test_each_model_is_soon_tried_at_the_middle_of_its_ranges(listed):
    def objective(trial):
        model = trial.suggest_categorical("model", ["a", "b", "c"])
        if listed:
            shares = [0.5, 0.0, 1.0, 0.25, 0.75]
            return sum(trial.suggest_categorical(f"{model}{i}", shares) for i in range(4))
        return float(floats(trial, model, 4).sum())

    def is_central(trial):
        return all(abs(x - 0.5) <= 0.1 for name, x in trial.params.items() if name != "model")

    def all_central(seed):
        trials = run(objective, 20, seed=seed).trials
        return len({trial.params["model"] for trial in trials if is_central(trial)}) == 3

    assert for_most_seeds(all_central)


@pytest.mark.studies
def test_what_one_choice_shows_of_shared_parameters_serves_the_others():
    def objective(trial):
        model = trial.suggest_categorical("model", ["a", "b", "c", "d"])
        floats(trial, model, 1)
        return bowl(trial)

    assert for_most_seeds(lambda seed: run(objective, 30, seed=seed).best_value < 1e-2)


@pytest.mark.studies
def test_the_best_branch_is_then_contracted():
    def objective(trial):
        if trial.suggest_categorical("model", ["good", "bad"]) == "good":
            return bowl(trial)
        return 1 + floats(trial, "b", 1)[0]

    def is_contracted(seed):
        study = run(objective, 80, seed=seed)
        return len(get_contraction(study).stages) >= 2 and study.best_value < 1e-7

    assert for_most_seeds(is_contracted)


@pytest.mark.parametrize("direction", ["minimize", BOTH])
def test_a_model_with_few_settings_or_none_is_not_repeated_even_if_it_is_best(direction):
    def objective(trial):
        model = trial.suggest_categorical("model", ["plain", "few", "many"])
        if model == "many":
            value = 5 + bowl(trial)
        else:
            value = trial.suggest_int("k", 1, 3) if model == "few" else 0
        return value if direction == "minimize" else (value, value**2)

    study = run(objective, 20, direction=direction)
    assert n_distinct(study.trials[4:]) == 16
    assert {trial.params.get("k") for trial in study.trials} == {None, 1, 2, 3}


@pytest.mark.parametrize("trouble", ["crash", "pruned", "infinite", "huge", "infeasible"])
@pytest.mark.studies
def test_a_model_that_never_works_gets_its_share_and_no_more(trouble):
    def objective(trial):
        if trial.suggest_categorical("model", ["good", "broken"]) == "good":
            return bowl(trial)
        x = floats(trial, "b", 3)
        if trouble == "crash":
            raise Crash
        if trouble == "pruned":
            raise optuna.TrialPruned
        return {"infinite": math.inf, "huge": 1e308 * (1 + x[0] / 2), "infeasible": -x[0]}[trouble]

    def constraints(trial):
        return [1.0 if trouble == "infeasible" and trial.params["model"] == "broken" else -1.0]

    assert for_most_seeds(
        lambda seed: (
            counts(run(objective, 36, seed=seed, constraints_func=constraints))["broken"] <= 12
        )
    )


def test_running_trials_count_towards_a_share_and_are_not_repeated():
    def objective(trial):
        model = trial.suggest_categorical("model", ["a", "b", "c"])
        return "abc".index(model) + float(floats(trial, model, 2).sum()) / 10

    study = run(objective, 0)
    for model in "aaaaaabbcc":
        study.enqueue_trial({"model": model})
    study.optimize(objective, n_trials=10)
    for _ in range(16):
        objective(study.ask())
    assert n_distinct(study.trials) == 26
    assert min(counts(study).values()) >= 4
    assert counts(study)["a"] >= 12


def test_a_resumed_study_goes_on_alike():
    study = run(small_or_large, 20)
    other = copy_of(study, seed=SEED)
    for each in (study, other):
        each.optimize(small_or_large, n_trials=4)
    assert [t.params for t in study.trials] == [t.params for t in other.trials]


@pytest.mark.studies
def test_a_poor_model_that_mostly_diverges_does_not_seem_to_promise_much():
    def objective(trial):
        if trial.suggest_categorical("model", ["good", "wild"]) == "good":
            return bowl(trial) + 0.05 * jitter(trial)
        x = floats(trial, "w", 3)
        return 1 + x[0] / 20 if jitter(trial) < 0.45 else 100 + x[1]

    assert for_most_seeds(lambda seed: counts(run(objective, 40, seed=seed))["wild"] <= 14)
