import numpy as np
import pytest
from scipy.optimize import approx_fprime
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process import kernels as sk

from optuna_contraction.core.gp import kernel
from optuna_contraction.core.gp.cross_validation import (
    error_bound,
    fold_errors,
    leave_one_out_errors,
)
from optuna_contraction.core.gp.fitting import fit_flexible, fit_isotropic
from optuna_contraction.core.gp.kernel import Hyperparameters, Weights
from optuna_contraction.core.gp.likelihood import Likelihood
from optuna_contraction.core.gp.posterior import Data
from optuna_contraction.core.gp.surrogate import Surrogate
from optuna_contraction.core.gp.warp import Warp
from optuna_contraction.core.policies.adaptive import tuning
from optuna_contraction.core.space.axis import Axis
from optuna_contraction.core.space.domain import Domain
from tests.helpers import SEED, for_most_seeds

AXES = Domain((Axis(0, 1),) * 3)
RNG = np.random.default_rng(SEED)
X, QUERIES = RNG.random((30, 3)), RNG.random((12, 3))
Y = np.sin(4 * X[:, 0]) + X[:, 1] * X[:, 2]
SCALES = np.array([2.0, 0.7, 1.3])
WEIGHTS = Weights(0.4, 0.8, 0.3, 0.2, 0.1, 0.05, 1e-3)


def model_of(weights=WEIGHTS, rotation=None):
    return Surrogate(X, Y, Hyperparameters(np.log(SCALES), weights, rotation), X[0], AXES)


def oracle(model):
    """scikit-learn's GP with the same kernel, less the separable term that it cannot express."""
    w, dot = WEIGHTS, sk.DotProduct(0.0)
    shape = w.gaussian * sk.RBF() + w.matern * sk.Matern(nu=2.5) + w.constant
    shape += w.linear * dot + w.quadratic * dot**2
    regressor = GaussianProcessRegressor(
        model.amplitude * shape, alpha=model.amplitude * w.noise, optimizer=None
    )
    return regressor.fit((X - X[0]) * SCALES, model.targets - model.prior_mean)


@pytest.mark.filterwarnings("ignore:divide by zero")
def test_predictions_and_likelihood_agree_with_scikit_learn():
    model = model_of(WEIGHTS._replace(separable=0.0))
    reference = oracle(model)
    mean, sd = reference.predict((QUERIES - X[0]) * SCALES, return_std=True)
    np.testing.assert_allclose(model.predict(QUERIES), [mean + model.prior_mean, sd], atol=1e-8)
    np.testing.assert_allclose(model.mean(QUERIES), mean + model.prior_mean, atol=1e-8)
    np.testing.assert_allclose(model.fitted, model.mean(X), atol=1e-8)
    value = Likelihood(model.z, model.targets, model.hyper.weights, 0.0).value
    constant = len(X) / 2 * (1 + np.log(2 * np.pi / len(X)))
    assert -value - constant == pytest.approx(reference.log_marginal_likelihood_value_)


def test_the_separable_term_is_a_sum_over_axes():
    expected = [[sum(a**2 * b**2) for b in X] for a in QUERIES]
    np.testing.assert_allclose(kernel.covariance(QUERIES, X, Weights(separable=1.0)), expected)
    diagonal = kernel.covariance(X, X, WEIGHTS).diagonal()
    np.testing.assert_allclose(kernel.variance(X, WEIGHTS), diagonal)


def test_the_papers_fit_is_as_likely_as_scikit_learns():
    """Either can end on a lesser peak of the likelihood."""

    def holds(seed):
        rng = np.random.default_rng(seed)
        x = rng.random((30, 3))
        y = np.sin(4 * x[:, 0]) + x[:, 1] * x[:, 2] + 0.05 * rng.standard_normal(30)
        model = Surrogate(x, y, fit_isotropic(Data(x - x[0], y, AXES), None), x[0], AXES)
        reference = GaussianProcessRegressor(1.0 * sk.RBF() + sk.WhiteKernel(0.01))
        reference.fit(x, model.targets - model.prior_mean)
        variance = model.amplitude * model.hyper.weights.gaussian
        ours = np.log([variance, np.exp(-model.hyper.log_scales[0]), model.noise**2])
        best = reference.log_marginal_likelihood_value_
        return reference.log_marginal_likelihood(ours) > best - 0.1

    assert for_most_seeds(holds, 5)


@pytest.mark.parametrize("strength", [1e-9, 2.0])
def test_likelihood_gradients_agree_with_differences(strength):
    s = Warp.of(Y, 0.0)(Y)

    def likelihood(theta):
        frame = np.diag(np.exp(theta[:3]))
        frame[0, 2] = frame[2, 0] = theta[3]
        weights = Weights(*(WEIGHTS * np.exp(theta[4:-1])))
        return Likelihood(X @ frame, s, weights, strength + theta[-1])

    zero = np.zeros(5 + len(WEIGHTS))
    directions = np.array([0, 1, 2, 0, 2]), np.array([0, 1, 2, 2, 0]), np.arange(4)
    gradient, curvature = likelihood(zero).derivatives(*directions)
    expected = approx_fprime(zero, lambda theta: likelihood(theta).value, 1e-6)
    np.testing.assert_allclose(gradient, expected, rtol=1e-3, atol=1e-3)
    assert np.linalg.eigvalsh(curvature).min() > -1e-8


def test_prediction_gradients_agree_with_differences():
    model = model_of(rotation=np.linalg.qr(RNG.random((3, 3)))[0])
    z = model.whiten(QUERIES[:1])[0]
    mean, mean_slope, sd, sd_slope = model.predict_at(z)
    np.testing.assert_allclose([[mean], [sd]], model.predict(QUERIES[:1]))
    for index, slope in ((0, mean_slope), (2, sd_slope)):
        expected = approx_fprime(z, lambda v, i=index: model.predict_at(v)[i], 1e-7)
        np.testing.assert_allclose(slope, expected, atol=1e-4)
    np.testing.assert_allclose(model.mean_at(z)[1], mean_slope)


@pytest.mark.parametrize("n_folds", [10, len(X)])
def test_closed_form_cross_validation_agrees_with_refitting(n_folds):
    model, folds = model_of(), np.arange(len(X)) % n_folds
    residuals = model.targets - model.prior_mean
    expected = np.empty(len(X))
    for fold in range(n_folds):
        out = folds == fold
        kept = model.z[~out]
        matrix = kernel.covariance(kept, kept, WEIGHTS) + WEIGHTS.noise * np.eye(len(kept))
        cross = kernel.covariance(model.z[out], kept, WEIGHTS)
        expected[out] = cross @ np.linalg.solve(matrix, residuals[~out]) - residuals[out]
    np.testing.assert_allclose(fold_errors(model, folds), expected, atol=1e-8)
    if n_folds == len(X):
        np.testing.assert_allclose(leave_one_out_errors(model), expected, atol=1e-8)


def test_the_error_bound_is_mean_plus_t_deviations():
    assert error_bound(np.array([-3.0, -2.0, -1.0]), 2.5) == pytest.approx(4.5)
    assert error_bound(np.array([-3.0]), 2.5) == 3.0


def test_a_pending_point_keeps_the_mean_and_lowers_the_variance():
    model = model_of()
    (mean, sd), (new_mean, new_sd) = (
        model.predict(QUERIES),
        model.expecting(QUERIES).predict(QUERIES),
    )
    np.testing.assert_allclose(new_mean, mean)
    assert (new_sd < sd).all()


@pytest.mark.parametrize("strength", [-1.0, 0.0, 5.0])
def test_the_warp_inverts(strength):
    warp = Warp.of(Y, strength)
    np.testing.assert_allclose([warp.best + warp.gap(w) for w in warp(Y)], Y, atol=1e-12)


@pytest.mark.parametrize(("direction", "rotated"), [((1, 1, 0), True), ((1, 0, 0), False)])
def test_the_frame_rotates_only_on_evidence(direction, rotated):
    x = np.random.default_rng(SEED + 2).random((50, 3))
    data, fits = Data(x - x[0], np.sin(5 * x @ direction) + 0.1 * x[:, 2], AXES), []
    rng = np.random.default_rng(SEED)
    for _ in range(30):
        fits = [fit_flexible(data, fits, tuning.PRIORS, tuning.EFFORT, 3, rng)]
    assert (fits[0].rotation is not None) == rotated
