"""Audits along single axes, where the parameters' effects add up."""

import itertools

import numpy as np
import pytest

from optuna_contraction.core.policies.adaptive import tuning
from optuna_contraction.core.policies.adaptive.lines import Line, line_point
from optuna_contraction.core.proposals.ledger import Ledger
from optuna_contraction.core.proposals.request import Request
from optuna_contraction.core.space.axis import Axis
from optuna_contraction.core.space.domain import Domain
from optuna_contraction.core.space.observations import Observations
from tests.helpers import SEED, for_most_seeds, run

CUBE = Domain((Axis(0, 1),) * 4)
N_FIRST = int(tuning.N_EARLY(5))
BOTTOM = np.array([0.13, 0.81, 0.34, 0.92])


def ripples(x):
    """About six dips on each axis. Outside the deepest basin no value is below 0.11."""
    offsets = x - BOTTOM[: len(x)]
    return float(np.sum(4 * offsets**2 + 1 - np.cos(12 * np.pi * offsets)))


def asked_for(objective, domain=CUBE, n_at_once=1, most_racing=0, edit=lambda _: None, seed=SEED):
    """All the points that the lines ask for, after some random trials."""
    rng = np.random.default_rng(seed)
    points = domain.snap(rng.random((N_FIRST, domain.dim)))
    values = [objective(point) for point in points]
    edit(points)
    while len(points) < 400:
        n, pending = len(points), np.empty((0, domain.dim))
        never = np.zeros(n, dtype=bool)
        column = np.reshape(values, (n, -1))
        seen = Observations(domain, np.arange(n), points, column, never, np.empty((n, 0)), never)
        for _ in range(n_at_once):
            n_racing = rng.integers(min(most_racing, len(pending)) + 1)
            known = pending[: len(pending) - n_racing]
            point = line_point(Request(seen, Ledger(), known, seed, n + len(pending), n_racing))
            pending = pending if point is None else np.vstack([pending, point])
        if not len(pending):
            return points[N_FIRST:]
        points, values = np.vstack([points, pending]), values + [objective(p) for p in pending]
    pytest.fail("The lines never end.")


@pytest.mark.parametrize(("n_at_once", "most_racing"), [(1, 0), (8, 0), (8, 3)])
def test_lines_find_the_deepest_of_a_thousand_basins_and_repeat_no_point(n_at_once, most_racing):
    points = asked_for(ripples, n_at_once=n_at_once, most_racing=most_racing)
    assert min(map(ripples, points)) < 0.1
    assert len(np.unique(points, axis=0)) == len(points)


def test_a_sum_with_one_dip_per_axis_gets_short_lines():
    points = asked_for(lambda x: np.abs(x - BOTTOM).sum())
    on_lines = 4 * (tuning.PER_PLAIN_LINE - 1)
    assert on_lines < len(points) < 2 * on_lines


def test_a_second_dip_on_one_line_lengthens_the_others_a_little():
    points = asked_for(lambda x: np.cos(4 * np.pi * x[0] + 1) + ((x - BOTTOM)[1:] ** 2).sum())
    lengths = [len(np.unique(column)) for column in points.T]
    assert lengths[0] >= tuning.PER_RUGGED_LINE
    assert all(tuning.PER_LINE <= length <= tuning.PER_LINE + 1 for length in lengths[1:])


@pytest.mark.parametrize(
    "objective",
    [lambda x: np.exp(x.prod() + x @ x), lambda x: x[0] ** 2 + x[2], lambda x: 1.0],
    ids=["interacting", "half idle", "flat"],
)
def test_what_is_not_shown_to_be_a_sum_costs_two_trials(objective):
    assert len(asked_for(objective)) == 2


def test_failures_on_a_line_do_not_keep_it_from_the_deepest_basin():
    def holds(seed):
        calls = itertools.count()

        def objective(x):
            call = next(calls)
            return np.nan if call > N_FIRST + 2 and call % 9 == 0 else ripples(x)

        return min(map(ripples, asked_for(objective, seed=seed))) < 0.1

    assert for_most_seeds(holds, 9)


def test_one_failure_in_the_deepest_dip_of_each_line_does_not_hide_it():
    def holds(seed):
        tried, spared = [], np.zeros(4, dtype=bool)

        def objective(x):
            first = (np.abs(x - BOTTOM) < 0.03) & ~np.isin(x, tried) & ~spared
            first &= len(tried) >= N_FIRST
            tried.append(x)
            spared[first] = True
            return np.nan if first.any() else ripples(x)

        return min(map(ripples, asked_for(objective, seed=seed))) < 0.1

    assert for_most_seeds(holds, 9)


def test_a_grid_is_solved_with_one_trial_per_value_and_a_few_that_join_them():
    effects, values = np.random.default_rng(SEED).random((5, 6)), []

    def objective(x):
        values.append(effects[np.arange(5), (6 * x).astype(int)].sum())
        return values[-1]

    points = asked_for(objective, Domain((Axis(0, 5, step=1),) * 5))
    assert min(values) == pytest.approx(effects.min(axis=1).sum())
    assert len(points) <= 2 + 2 * 5 * 5


def test_no_trial_goes_to_lines_that_could_not_help():
    def leave_one_out(points):
        points[3, 1] = np.nan

    assert not len(asked_for(ripples, Domain((Axis(0, 1),) * 2)))
    assert not len(asked_for(lambda x: [ripples(x), x[0]]))
    assert not len(asked_for(ripples, edit=leave_one_out))


def test_the_first_gap_is_the_one_that_the_flattest_parabola_would_win_in():
    rng = np.random.default_rng(SEED)
    line = Line(np.sort(rng.random(9)), rng.random(9), np.empty(0))
    goal = line.values.min() - tuning.LINE_MARGIN * np.median(line.values - line.values.min())

    def least_curvature(i):
        (a, b), (at_a, at_b) = line.places[i : i + 2], line.values[i : i + 2]
        x = np.linspace(a, b, 20001)[1:-1]
        return np.min((np.interp(x, [a, b], [at_a, at_b]) - goal) / ((x - a) * (b - x)))

    i = min(range(8), key=least_curvature)
    assert line.candidates()[2] == line.places[i : i + 2].mean()


@pytest.mark.studies
def test_a_study_of_a_rugged_sum_ends_in_its_deepest_basin():
    def objective(trial):
        rate = np.log10(trial.suggest_float("rate", 1e-5, 1e-1, log=True))
        others = [trial.suggest_float(name, 100, 103) for name in "abc"]
        return ripples(np.array([(rate + 5) / 4, *((value - 100) / 3 for value in others)]))

    assert for_most_seeds(lambda seed: run(objective, 350, seed=seed).best_value < 0.1)
