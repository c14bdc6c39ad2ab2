"""Studies, and branches, in which nearly every trial fails."""

import math

import numpy as np
import optuna
import pytest

from optuna_contraction import ContractionSampler
from tests.helpers import SEED, for_most_seeds, run

FAIL = optuna.trial.TrialState.FAIL
MEMORY = 1000  # About one setting in sixty fits.


def size(trial):
    width = trial.suggest_categorical("width", [64, 16, 256, 32, 128, 512])
    return width * trial.suggest_int("layers", 1, 12) * trial.suggest_int("batch", 8, 128)


def failing(trial):
    raise optuna.TrialPruned


def succeeds(study):
    return any(trial.state.name == "COMPLETE" for trial in study.trials)


def succeeds_within(objective, n_trials, seed):
    study = run(objective, 0, seed=seed)
    while len(study.trials) < n_trials and not succeeds(study):
        study.optimize(objective, n_trials=1)
    return succeeds(study)


@pytest.mark.parametrize("failure", [lambda _: math.nan, failing])
def test_a_model_that_fits_is_soon_found(failure):
    def objective(trial):
        rate = trial.suggest_float("rate", 1e-4, 1, log=True)
        return rate if size(trial) <= MEMORY else failure(trial)

    assert sum(succeeds_within(objective, 7, SEED + i) for i in range(10)) >= 8


def test_workers_find_it_too():
    def is_found(seed):
        study = optuna.create_study(sampler=ContractionSampler(seed=seed))
        for _ in range(3):
            sizes = {trial.number: size(trial) for trial in (study.ask() for _ in range(3))}
            for number, own in sizes.items():
                study.tell(number, own) if own <= MEMORY else study.tell(number, state=FAIL)
        return succeeds(study)

    assert for_most_seeds(is_found, 9)


@pytest.mark.parametrize("shared", [False, True])
@pytest.mark.studies
def test_the_best_branch_is_found_though_it_fits_only_when_small(shared):
    def objective(trial):
        model = trial.suggest_categorical("model", ["linear", "network"])
        loss = (trial.suggest_float("rate" if shared else f"{model}_rate", 0, 1) - 0.3) ** 2
        if model == "linear":
            return 1 + loss + 0.1 * trial.suggest_float("penalty", 0, 1)
        return loss if size(trial) <= MEMORY else math.nan

    assert for_most_seeds(lambda seed: run(objective, 30, seed=seed).best_value < 1, 9)


@pytest.mark.studies
def test_a_corner_is_found_that_no_low_count_leads_to():
    """About one setting in a hundred and fifty works."""

    def objective(trial):
        leaf = trial.suggest_int("min_leaf", 1, 100)
        gain, rows = (trial.suggest_float(name, 0, 1) for name in ("min_gain", "rows"))
        return rows if leaf > 95 and gain > 0.62 and rows < 0.35 else math.nan

    assert sum(succeeds_within(objective, 60, SEED + i) for i in range(40)) >= 20


def test_an_island_is_still_found():
    def objective(trial):
        x = np.array([trial.suggest_int(name, 0, 10**6) for name in "ab"]) / 10**4
        return x.sum() if np.abs(x - [30, 70]).max() < 8 else math.nan

    assert for_most_seeds(lambda seed: succeeds_within(objective, 120, seed), 7)


@pytest.mark.parametrize("options", [{"n_startup_trials": 12}, {"method": "paper"}])
def test_a_start_up_that_the_user_chose_stays_even(options):
    studies = (run(lambda t, x=x: x * size(t), 8, **options) for x in (1, math.nan))
    working, broken = ([trial.params for trial in study.trials] for study in studies)
    assert working == broken
