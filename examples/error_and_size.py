"""Tunes a forest on scikit-learn's handwritten digits, for a low error and a small size."""

import math

import optuna
from sklearn.datasets import load_digits
from sklearn.ensemble import ExtraTreesClassifier
from sklearn.model_selection import train_test_split

from optuna_contraction import ContractionSampler, get_contraction

images, held_images, digits, held_digits = train_test_split(
    *load_digits(return_X_y=True), test_size=0.5, random_state=0
)


def error_and_size(trial: optuna.Trial) -> tuple[float, float]:
    forest = ExtraTreesClassifier(
        n_estimators=trial.suggest_int("trees", 1, 60, log=True),
        max_leaf_nodes=trial.suggest_int("leaves", 10, 300, log=True),
        max_features=trial.suggest_float("features", 0.05, 1),
        criterion=trial.suggest_categorical("criterion", ["gini", "entropy"]),
        random_state=0,
    ).fit(images, digits)
    nodes = sum(tree.tree_.node_count for tree in forest.estimators_)
    return 1 - forest.score(held_images, held_digits), math.log10(nodes)  # Sizes count by ratios.


optuna.logging.set_verbosity(optuna.logging.WARNING)
study = optuna.create_study(directions=["minimize", "minimize"], sampler=ContractionSampler(seed=0))
study.optimize(error_and_size, n_trials=70, show_progress_bar=True)

small = [trial for trial in study.best_trials if trial.values[1] <= 3]
best = min(small, key=lambda trial: trial.values[0])
print(f"Best error within a thousand nodes: {best.values[0]:.4f} with {best.params}\n")
print(get_contraction(study))
