"""Finds an accurate linear classifier that uses at most half of its weights, pruning as it goes."""

import numpy as np
import optuna
from sklearn.datasets import load_digits
from sklearn.linear_model import SGDClassifier
from sklearn.model_selection import train_test_split

from optuna_contraction import ContractionSampler, get_contraction

images, digits = load_digits(return_X_y=True)
x_train, x_test, y_train, y_test = train_test_split(images / 16, digits, random_state=0)


def accuracy(trial: optuna.Trial) -> float:
    model = SGDClassifier(
        loss=trial.suggest_categorical("loss", ["hinge", "log_loss"]),
        alpha=trial.suggest_float("alpha", 1e-6, 1e-1, log=True),
        eta0=trial.suggest_float("eta0", 1e-4, 1, log=True),
        learning_rate="constant",
        penalty="l1",
        random_state=0,
    )
    for epoch in range(8):
        model.partial_fit(x_train, y_train, classes=range(10))
        trial.report(score := model.score(x_test, y_test), epoch)
        if trial.should_prune():
            raise optuna.TrialPruned
    # In Optuna 5, trial.set_constraint("density", density - 0.5) replaces constraints_func.
    trial.set_user_attr("density", float(np.mean(model.coef_ != 0)))
    return score


def constraints(trial: optuna.trial.FrozenTrial) -> list[float]:
    """Feasible at or below 0. A pruned trial never got as far as its density."""
    return [trial.user_attrs["density"] - 0.5] if "density" in trial.user_attrs else []


optuna.logging.set_verbosity(optuna.logging.WARNING)
study = optuna.create_study(
    direction="maximize",
    sampler=ContractionSampler(seed=0, constraints_func=constraints),
    pruner=optuna.pruners.PercentilePruner(75, n_warmup_steps=2),
)
study.optimize(accuracy, n_trials=50, show_progress_bar=True)
best = study.best_trial
print(f"Best accuracy {best.value:.4f} at density {best.user_attrs['density']:.2f}: {best.params}")
print(get_contraction(study))
