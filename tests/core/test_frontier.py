import itertools

import moocore
import numpy as np
import pytest
from hypothesis import given, seed, settings
from hypothesis import strategies as st
from scipy.optimize import approx_fprime
from scipy.stats import norm

from optuna_contraction.core.gp.ranking import normal_scores
from optuna_contraction.core.proposals.frontier import Frontier
from optuna_contraction.core.proposals.ranked_frontier import RankedFrontier
from optuna_contraction.core.space.dominance import front_at, lag
from tests.helpers import SEED


def frontier_of(values, reference, floors=np.nan, strength=0.0):
    scope = np.empty((3, values.shape[1]))
    scope[0], scope[1], scope[2] = reference, np.nan, floors
    return Frontier.among(values, values[0], np.full(values.shape[1], strength), scope)


@seed(SEED)
@settings(max_examples=40)
@given(st.integers(2, 6), st.integers(0, 10**6), st.booleans())
def test_a_sure_gain_is_the_gain_in_hypervolume(count, number, tied):
    rng = np.random.default_rng(number)
    values, new = rng.random((9, count)), rng.random((5, count)) - 0.2
    values, reference = values.round(1) if tied else values, np.full(count, 0.95)
    before = moocore.hypervolume(values, ref=reference)
    gains = [moocore.hypervolume([*values, one], ref=reference) - before for one in new]
    found = np.exp(frontier_of(values, reference).log_gain(new, np.full(new.shape, 1e-9)))
    np.testing.assert_allclose(found, gains, atol=1e-7)


@pytest.mark.parametrize("floor", [np.nan, 0.0])
def test_the_expected_gain_agrees_with_sampling(floor):
    rng = np.random.default_rng(SEED)
    values, mean, sd = rng.dirichlet(np.ones(3), 8), np.array([0.1, 0.3, 0.4]), np.full(3, 0.3)
    draws = np.fmax(mean + sd * rng.standard_normal((4000, 3)), floor)
    before = moocore.hypervolume(values, ref=[1] * 3)
    gains = [moocore.hypervolume([*values, one], ref=[1] * 3) - before for one in draws]
    found = np.exp(frontier_of(values, 1.0, floor).log_gain(mean[None], sd[None]))
    assert found[0] == pytest.approx(np.mean(gains), abs=5 * np.std(gains) / len(gains) ** 0.5)


@pytest.mark.parametrize("count", [2, 3])
def test_the_gain_of_a_few_outcomes_is_the_mean_over_all_their_combinations(count):
    rng = np.random.default_rng(SEED)
    values, outcomes = rng.dirichlet(np.ones(count), 8), 1.2 * rng.random((5, 3, count)) - 0.1
    weights, reference = rng.dirichlet(np.ones(3)), np.ones(count)
    before, expected = moocore.hypervolume(values, ref=reference), np.zeros(5)
    for picks in itertools.product(range(3), repeat=count):
        new = outcomes[:, picks, range(count)]
        gains = [moocore.hypervolume([*values, one], ref=reference) - before for one in new]
        expected += weights[list(picks)].prod() * np.array(gains)
    found = frontier_of(values, reference).log_gain_of(outcomes, weights)
    np.testing.assert_allclose(np.exp(found), expected, atol=1e-9)


def ranked_gains(values, mean, sd):
    scores, scope = normal_scores(values), np.full((3, 2), np.nan)
    return RankedFrontier(values, scores, scores[0], scope).log_gain(mean, np.full(mean.shape, sd))


@pytest.mark.parametrize("units", [[1, 1], [1e-200, 1e200]])
def test_of_two_gaps_alike_in_ranks_each_counts_by_its_area(units):
    x = np.array([0, 0.01, 0.02, 0.03, 0.04, 0.5, 1])
    values = np.column_stack([x, 1 - x]) * units
    scores = normal_scores(values)
    in_the_crowd, in_the_open = ranked_gains(values, (scores[[1, 4]] + scores[[2, 5]]) / 2, 1e-9)
    assert np.exp(in_the_open - in_the_crowd) == pytest.approx(46**2, rel=1e-4)


def test_a_score_beyond_the_best_one_still_gains_the_more_the_lower_it_is():
    x = np.linspace(0, 1, 9)
    gains = ranked_gains(np.column_stack([x, 1 - x]), np.array([[-2, 0.0], [-3, 0], [-4, 0]]), 0.01)
    assert (np.diff(gains) > 0.01).all()


def test_one_objective_has_plain_expected_improvement():
    mean, sd = np.array([[-1.0], [0.5], [4.0]]), np.array([[0.5], [1.0], [0.7]])
    u = (0.2 - mean) / sd
    found = frontier_of(np.array([[3.0], [0.2]]), np.nan, strength=2.0).log_gain(mean, sd)
    np.testing.assert_allclose(found, np.log(sd * (norm.pdf(u) + u * norm.cdf(u)))[:, 0])


@pytest.mark.parametrize("count", [1, 3])
def test_the_gradient_agrees_with_differences(count):
    values = np.random.default_rng(SEED).dirichlet(np.ones(3), 8)[:, :count]
    frontier = frontier_of(values, 1.0, -0.1, 1.0)
    both = np.array([[0.2, 0.5, 0.3], [0.1, 0.2, 0.05]])[:, :count].ravel()
    value, *slopes = frontier.log_gain_at(both[:count], both[count:])

    def log_gain(x):
        return frontier.log_gain(x[None, :count], x[None, count:])[0]

    assert value == pytest.approx(log_gain(both))
    np.testing.assert_allclose(np.ravel(slopes), approx_fprime(both, log_gain, 1e-8), atol=1e-4)


def test_of_a_large_front_only_the_gaps_around_the_centre_count():
    x = np.roll(np.linspace(0, 1, 1001), -500)
    frontier = frontier_of(np.column_stack([x, 1 - x]), np.nan)
    near, far = frontier.log_gain(
        np.array([[0.5005, 0.4995], [0.1005, 0.8995]]), np.full((2, 2), 1e-7)
    )
    assert len(frontier.points) < 100
    assert np.exp([near, far]) == pytest.approx([0.0005**2, 0], abs=1e-10)


def test_lag_is_positive_exactly_where_a_row_is_dominated():
    rng = np.random.default_rng(SEED)
    values = rng.random((200, 3))
    front = front_at(values, 0.3)
    dominated = [(front < row).all(axis=1).any() for row in values]
    assert (lag(values, front) > 0).tolist() == dominated
    assert 0.2 < np.mean(dominated) < 0.7
