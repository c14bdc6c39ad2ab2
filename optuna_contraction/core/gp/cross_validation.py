"""Cross-validation in closed form, and the error bound of the paper's section 6.3."""

import numpy as np

from optuna_contraction.core.arrays import Floats, Ints
from optuna_contraction.core.gp.surrogate import Surrogate


def leave_one_out_errors(model: Surrogate) -> Floats:
    """Prediction minus target, for each sample left out: -alpha_i / (K^-1)_ii."""
    return np.asarray(-model.alpha / (model.inverse_factor**2).sum(axis=0))


def fold_errors(model: Surrogate, folds: Ints) -> Floats:
    """Prediction minus target, for each fold F left out: -((K^-1)_FF)^-1 alpha_F.

    ``folds`` labels each sample. The hyperparameters and the prior mean stay as fitted.
    """
    errors = np.empty(len(folds))
    for label in np.unique(folds):
        held_out = folds == label
        block = model.inverse_factor[:, held_out]
        errors[held_out] = -np.linalg.solve(block.T @ block, model.alpha[held_out])
    return errors


def error_bound(errors: Floats, confidence: float) -> float:
    """|mean| + t * sd.

    By Chebyshev's inequality it holds at one random point with probability 1 - 1 / t^2. It is
    no bound on the maximum over a set. A single error shows no deviation.
    """
    return float(abs(errors.mean()) + confidence * errors.std(ddof=int(len(errors) > 1)))
