from pathlib import Path

import optuna
import optunahub

# From the registry, this is optunahub.load_module("samplers/contraction").
root = Path(__file__).resolve().parents[2]
module = optunahub.load_local_module("samplers/contraction", registry_root=str(root))


def objective(trial: optuna.Trial) -> float:
    return abs(trial.suggest_float("x", -5, 5) - 1) ** 1.5 + trial.suggest_float("y", -5, 5) ** 2


study = optuna.create_study(sampler=module.ContractionSampler(seed=0))
study.optimize(objective, n_trials=40)
print("Best", study.best_params)
print(module.get_contraction(study))
