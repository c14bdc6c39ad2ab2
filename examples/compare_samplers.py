"""Three samplers take turns in one study, tuning kernel ridge regression. Needs cmaes."""

import optuna
from sklearn.datasets import load_diabetes
from sklearn.kernel_ridge import KernelRidge
from sklearn.model_selection import cross_val_score

from optuna_contraction import ContractionSampler, compare

features, progression = load_diabetes(return_X_y=True)


def squared_error(trial: optuna.Trial) -> float:
    model = KernelRidge(
        kernel="rbf",
        alpha=trial.suggest_float("alpha", 1e-6, 1e2, log=True),
        gamma=trial.suggest_float("gamma", 1e-3, 1e3, log=True),
    )
    scaled = features.copy()
    scaled[:, 4:] *= trial.suggest_float("blood_serum_weight", 0.1, 10, log=True)
    return -cross_val_score(
        model, scaled, progression, cv=3, scoring="neg_mean_squared_error"
    ).mean()


samplers = {
    "contraction": ContractionSampler,
    "tpe": optuna.samplers.TPESampler,
    "cmaes": optuna.samplers.CmaEsSampler,
}
result = compare(squared_error, samplers, n_trials=40, n_seeds=3)
print(result)
result.plot().write_html("comparison.html")
print("The plot is in comparison.html")
