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


def stop_at_the_minimum(study: optuna.Study, _: optuna.trial.FrozenTrial) -> None:
    if study.best_value < -5.9999:
        study.stop()


optuna.logging.set_verbosity(optuna.logging.WARNING)
study = optuna.create_study(sampler=ContractionSampler(seed=0))
# Most runs need a few hundred trials. Some linger near the flat rhombus, a saddle at -5.07.
study.optimize(energy, n_trials=3000, callbacks=[stop_at_the_minimum], show_progress_bar=True)
print(f"Best energy {study.best_value:.5f} after {len(study.trials)} trials")
print("Distances between the atoms:", pdist(positions(study.best_trial)).round(2))
