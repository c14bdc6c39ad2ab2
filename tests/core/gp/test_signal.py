import numpy as np
import pytest
from scipy.special import logsumexp
from sklearn.gaussian_process.kernels import Matern

from optuna_contraction.core.gp import signal
from optuna_contraction.core.space.axis import Axis
from optuna_contraction.core.space.domain import Domain
from tests.helpers import SEED

DOMAIN = Domain((Axis(0, 1),) * 6)


def sample(seed, slope):
    rng = np.random.default_rng(seed)
    features = rng.random((30, 6))
    return features, slope * features[:, seed % 6] + rng.standard_normal(30)


@pytest.mark.parametrize("slope", [0.0, 10.0])
def test_the_verdict_turns_at_the_bayes_factor_of_a_naive_reference(slope):
    features, values = sample(SEED, slope)
    residuals = values - values.mean()

    def log_likelihood(covariance):
        misfit = residuals @ np.linalg.solve(covariance + 1, residuals)
        return -np.linalg.slogdet(covariance + 1)[1] / 2 - 15 * np.log(misfit)

    models = [
        log_likelihood((1 - noise) * Matern(nu=1.5)(features * scales) + noise * np.eye(30))
        for scales, noise in zip(*signal._models(6), strict=True)
    ]
    lead = log_likelihood(np.eye(30)) - logsumexp(models) + np.log(len(models))
    for unit in (1e-300, 1.0, 1e300):
        assert signal.is_noise(DOMAIN, features, unit * values, lead - 1e-6)
        assert not signal.is_noise(DOMAIN, features, unit * values, lead + 1e-6)


def test_noise_is_told_from_a_slope_along_any_one_axis():
    def n_noisy(slope):
        return sum(signal.is_noise(DOMAIN, *sample(SEED + k, slope), 0.0) for k in range(24))

    assert n_noisy(0.0) >= 20
    assert n_noisy(20.0) <= 2
