"""Tunes a support vector machine on scikit-learn's handwritten digits."""

import optuna
from sklearn.datasets import load_digits
from sklearn.decomposition import PCA
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.svm import SVC

from optuna_contraction import ContractionSampler, get_contraction

images, digits = load_digits(return_X_y=True)


def accuracy(trial: optuna.Trial) -> float:
    model = make_pipeline(
        PCA(trial.suggest_int("n_components", 2, 60), svd_solver="full"),
        SVC(
            C=trial.suggest_float("C", 1e-2, 1e3, log=True),
            gamma=trial.suggest_float("gamma", 1e-6, 1e-1, log=True),
        ),
    )
    return cross_val_score(model, images, digits, cv=3).mean()


optuna.logging.set_verbosity(optuna.logging.WARNING)
study = optuna.create_study(direction="maximize", sampler=ContractionSampler(seed=0))
study.optimize(accuracy, n_trials=60, show_progress_bar=True)
print(f"Best accuracy {study.best_value:.4f} with {study.best_params}\n")
contraction = get_contraction(study)
print(contraction)

# The box for a follow-up study, around the good region. It can miss the very best.
print("\nNarrowed:", contraction.plausible(level=0.5).distributions())
