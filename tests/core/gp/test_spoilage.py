"""Which values may have gone wrong by chance."""

import numpy as np
import pytest
from scipy.stats import multivariate_normal
from sklearn.gaussian_process.kernels import Matern

from optuna_contraction.core.gp import spoilage
from optuna_contraction.core.gp.spoilage import suspects
from tests.helpers import SEED, for_most_seeds


def bowl(seed):
    x = np.random.default_rng(seed).random((60, 3))
    return x, ((x - 0.4) ** 2).sum(axis=1)


@pytest.mark.parametrize(("scale", "offset"), [(1.0, 0.0), (1e-9, -3.0), (1e200, 0.0)])
def test_spoiled_values_are_found_and_get_about_their_true_ones(scale, offset):
    def holds(seed):
        x, values = bowl(seed)
        places, stand_ins = suspects(
            x, scale * (values + 2 * (np.arange(60) < 9)) + offset, 4.0, 0.4
        )
        errors = (stand_ins - offset) / scale - values[places]
        return sorted(places) == list(range(9)) and np.median(np.abs(errors)) < 0.03

    assert for_most_seeds(holds, 151)  # A quarter of the designs add a suspect of their own.


@pytest.mark.parametrize(("noise", "gain"), [(0, 0), (0, 1), (0.1, 0)])
def test_smooth_values_a_great_gain_and_normal_noise_cast_no_suspicion(noise, gain):
    def n_suspects(seed):
        x, values = bowl(seed)
        values += noise * np.random.default_rng(seed + 1).standard_normal(60)
        values[0] -= gain
        return len(suspects(x, values, 4.0, 0.4)[0])

    assert sum(n_suspects(SEED + i) > 0 for i in range(20)) <= 2


def test_equal_values_or_equal_points_have_no_suspects():
    x, values = bowl(SEED)
    assert not len(suspects(x, 0 * values, 4.0, 0.4)[0])
    assert not len(suspects(0 * x, values, 4.0, 0.4)[0])


@pytest.mark.parametrize("charge", [2.0, 4.0, 6.0, 9.0])
def test_the_pursuit_agrees_with_fitting_anew_at_every_step(charge, monkeypatch):
    monkeypatch.setattr(spoilage, "_LOOKAHEAD", np.inf)
    rng = np.random.default_rng(SEED)
    covariance = Matern(0.7)(rng.random((30, 2))) + 0.01 * np.eye(30)
    values = rng.multivariate_normal(np.zeros(30), covariance)
    values[:7] += np.geomspace(0.4, 8, 7)

    def cost(kept):
        own, y = covariance[np.ix_(kept, kept)], values[kept]
        amplitude = y @ np.linalg.solve(own, y) / len(y)
        return charge * (30 - len(y)) - multivariate_normal(cov=amplitude * own).logpdf(y)

    def excess(i, kept):
        others = [j for j in kept if j != i]
        weights = np.linalg.solve(covariance[np.ix_(others, others)], covariance[others, i])
        variance = covariance[i, i] - weights @ covariance[others, i]
        return abs(values[i] - weights @ values[others]) / np.sqrt(variance)

    kept, order, costs = list(range(30)), [], []
    for _ in range(11):
        costs.append(cost(kept))
        order.append(max(kept, key=lambda i: excess(i, kept)))
        kept.remove(order[-1])
    found = spoilage._pursuit(np.linalg.inv(covariance), values, charge, 0.0)
    assert found.tolist() == order[: np.argmin(costs)]


@pytest.mark.parametrize(("n_tied", "dim"), [(7, 1), (7, 5), (14, 5), (30, 5)])
def test_ties_that_leave_nothing_to_explain_are_no_suspects(n_tied, dim):
    """They lie exactly at the mean of the warped values, so every residual that is left is 0."""
    values, rng = np.array([0.0, *[1.0] * n_tied, 3.0]), np.random.default_rng(SEED)
    for _ in range(300):
        places, _ = suspects(rng.random((len(values), dim)), values, 4.0, 0.4)
        assert (values[places] == 3).all()
