"""Adds 20 trials to the study in resume.db each time that it is run."""

import math

import optuna

from optuna_contraction import ContractionSampler, get_contraction


def objective(trial: optuna.Trial) -> float:
    x, y = trial.suggest_float("x", -3, 3), trial.suggest_float("y", -3, 3)
    return math.log1p((x - 1) ** 2 + 5 * (y - x * x) ** 2)


optuna.logging.set_verbosity(optuna.logging.WARNING)
study = optuna.create_study(
    storage="sqlite:///resume.db",
    study_name="resume",
    load_if_exists=True,
    sampler=ContractionSampler(seed=0),  # Its state is in the trials: there is nothing to pickle.
)
study.optimize(objective, n_trials=20)
print(f"Best value {study.best_value:.3g} after {len(study.trials)} trials")
print(get_contraction(study))
