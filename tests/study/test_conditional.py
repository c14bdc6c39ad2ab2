"""Conditions are learnt from trials, also from those that stop early or follow an edit."""

import math

import optuna
import pytest

from optuna_contraction import get_contraction
from tests.helpers import SEED, Crash, bowl, n_distinct, run


@pytest.mark.parametrize("fate", ["pruned", "crash", "nan"])
def test_a_branch_that_never_completes_is_known_by_its_own_parameters(fate):
    def objective(trial):
        if trial.suggest_categorical("model", ["good", "bad"]) == "good":
            return bowl(trial)
        trial.report(3 + trial.suggest_int("k", 1, 3), 0)
        if fate == "nan":
            return math.nan
        raise optuna.TrialPruned if fate == "pruned" else Crash

    study = run(objective, 30)
    assert n_distinct(study.trials) >= 29
    own = {"good": {"x", "y"}, "bad": {"k"}}
    samples = get_contraction(study).sample(20, seed=SEED)
    assert all(set(params) == {"model", *own[params["model"]]} for params in samples)


@pytest.mark.slow
@pytest.mark.parametrize("added", [True, False])
def test_an_edit_of_one_branch_repeats_no_trial_of_another(added):
    def objective(trial):
        if trial.suggest_categorical("model", ["edited", "kept"]) == "kept":
            return trial.suggest_int("k", 1, 4) / 10 - 1
        extra = trial.suggest_float("z", 0, 1) if (trial.number >= 16) == added else 0
        return bowl(trial) + extra

    kept = [trial for trial in run(objective, 36).trials[4:] if "k" in trial.params]
    assert len(kept) <= n_distinct(kept) + 1
