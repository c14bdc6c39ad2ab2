"""Arranges four atoms for least Lennard-Jones energy: a tetrahedron, at -6."""

import math

import numpy as np
import optuna
from scipy.spatial.distance import pdist

from optuna_contraction import ContractionSampler


def positions(trial: optuna.trial.BaseTrial) -> np.ndarray:
    return np.array([[trial.suggest_float(f"{c}{i}", -1, 1) for c in "xyz"] for i in range(4)])


def energy(trial: optuna.Trial) -> float:
    distances = np.maximum(pdist(positions(trial)), 1e-6)
    total = float(np.sum(distances**-12 - 2 * distances**-6))
    return math.log1p(total) if total > 0 else total  # Colliding atoms reach 1e70.


optuna.logging.set_verbosity(optuna.logging.WARNING)
study = optuna.create_study(sampler=ContractionSampler(seed=0))
study.optimize(energy, n_trials=1000, show_progress_bar=True)
print(f"Best energy {study.best_value:.6f}")
print("Distances between the atoms:", pdist(positions(study.best_trial)).round(4))
