import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from optuna_contraction.core.gp.ties import Ties
from optuna_contraction.core.space.axis import Axis
from optuna_contraction.core.space.domain import Domain
from tests.helpers import SEED, SEEDS, median

CUBE = Domain((Axis(0.0, 1.0),) * 3)
MIXED = Domain((Axis(0.0, 1.0), Axis.choices(3), Axis.choices(2)))


def cells(points, counts):
    """Values that are flat within each cell of a grid, with so many cells along each axis."""
    return (np.floor(points * counts) @ np.array([1.0, 1e2, 1e4]))[:, None]


def test_the_rates_follow_the_number_of_edges_along_each_axis():
    def rates(seed):
        points = np.random.default_rng(seed).random((150, 3))
        return Ties(CUBE, points, cells(points, [12, 4, 1])).rates

    fine, coarse, idle = median(map(rates, SEEDS))
    assert 12 < fine < 36  # Between even edges a value changes sooner than between random ones.
    assert 4 < coarse < 12
    assert idle < 0.7


def test_a_choice_that_does_nothing_is_told_from_one_that_matters():
    def rates(seed):
        points = MIXED.snap(np.random.default_rng(seed).random((80, 3)))
        return Ties(MIXED, points, cells(points, [4, 1, 2])).rates

    _, idle, relevant = median(map(rates, SEEDS))
    assert idle < 0.3
    assert relevant > 5


def test_ties_between_two_choices_say_nothing_of_a_third():
    trials = MIXED.snap(np.array([[0.2, 0.1, 0], [0.2, 0.5, 0], [0.6, 0.1, 0], [0.6, 0.5, 0]]))
    trials = np.vstack([trials, MIXED.snap(np.array([[0.9, 0.1, 0]]))])
    ties = Ties(MIXED, trials, trials[:, :1])
    points = MIXED.snap(np.array([[0.9, 0.5, 0], [0.9, 0.9, 0]]))
    alike, third = np.exp(ties.log_novelty(points, trials, np.ones(5, dtype=bool)))
    assert alike < 0.3
    assert third == 1


def test_a_few_ties_clear_many_idle_axes_at_once():
    def novelty_of_idle_moves(seed):
        rng = np.random.default_rng(seed)
        trials, moved = rng.random((2, 30, 22))
        trials[:3, :2] = trials[0, :2]
        moved[:, :2] = trials[0, :2]
        ties = Ties(Domain((Axis(0.0, 1.0),) * 22), trials, trials[:, :2])
        return np.exp(ties.log_novelty(moved, trials, np.arange(30) < 3)).mean()

    assert median(map(novelty_of_idle_moves, range(SEED, SEED + 9))) < 0.6


def test_coincidences_are_not_taken_for_flat_places():
    def novelty_beside_the_trials(seed):
        rng = np.random.default_rng(seed)
        points = rng.random((100, 3))
        ties = Ties(CUBE, points, rng.integers(15, size=(100, 1)).astype(float))
        return np.exp(ties.log_novelty(points + 0.05, points, np.ones(100, dtype=bool))).mean()

    assert median(map(novelty_beside_the_trials, SEEDS)) > 0.7


def test_trials_are_tied_only_if_every_objective_is():
    points = np.random.default_rng(SEEDS[0]).random((100, 3))
    values = np.hstack([cells(points, [4, 1, 1]), cells(points, [1, 4, 1])])
    first, second, idle = Ties(CUBE, points, values).rates
    assert min(first, second) > 4
    assert idle < 1


@given(st.integers(0, 2**32), st.integers(3, 30), st.sampled_from([0.7, 1.0]))
def test_novelty_is_the_chance_of_an_edge_towards_the_nearest_trial(seed, n, share):
    rng = np.random.default_rng(seed)
    trials, points = (MIXED.snap(rng.random((count, 3))) for count in (n, 5))
    trials[:, 1:][rng.random((n, 2)) < 0.2] = np.nan
    trials[0, 0] = np.nan
    flat = rng.random(n) < share
    values = np.append([0.0, 0.0, 1.0], rng.integers(4, size=n - 3))
    ties, named = Ties(MIXED, trials, values[:, None]), np.nan_to_num(trials, nan=-1)

    def ties_with_another(j, choice):
        own = named[:, j] == np.nan_to_num(choice, nan=-1)
        return np.isin(values[own], values[~own]).any()

    def n_edges(point, trial):
        for j in (1, 2):
            if point[j] != trial[j] and not all(ties_with_another(j, p[j]) for p in (point, trial)):
                return np.inf
        gaps = [abs(point[0] - np.nan_to_num(trial[0], nan=0.5)), *(point[1:] != trial[1:])]
        return ties.rates @ gaps

    def naive(point):
        i = min(range(n), key=lambda i: n_edges(point, trials[i]))
        return np.log(-np.expm1(-max(n_edges(point, trials[i]), 1e-12))) if flat[i] else 0.0

    expected = list(map(naive, points))
    np.testing.assert_allclose(ties.log_novelty(points, trials, flat), expected, atol=1e-9)
