"""The objective and options behind format-1.log, a journal of studies in record format 1.

format-1.json holds what was reported for them when they were stored. Never rewrite either.
"""

import math

import optuna


def objective(trial):
    x, y = trial.suggest_float("x", -2, 2), math.log(trial.suggest_float("y", 0.1, 10, log=True))
    value = math.log1p(9 * (x - y) ** 2 + (x + y - 1) ** 2)
    if trial.suggest_categorical("deep", [False, True]):
        value += 0.02 * trial.suggest_int("depth", 1, 4) - 0.1
    if x < -1.7:
        return math.nan
    if y < -2:
        raise optuna.TrialPruned
    return value


def constraints(trial):
    return [trial.params["x"] - 1.5]


OPTIONS = {
    "adaptive": {"seed": 1, "constraints_func": constraints},
    "paper": {"seed": 1, "method": "paper", "confidence": 1},
}
