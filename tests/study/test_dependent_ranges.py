import math

import numpy as np
import optuna
import pytest
from optuna.trial import FixedTrial

from optuna_contraction import get_contraction
from optuna_contraction.core.space.axis import Axis
from optuna_contraction.core.space.bounds import learn_bounds
from tests.helpers import SEED, foreign, median, n_distinct, reaches, run, runs, xy


def tree(trial, most=lambda depth: 2**depth):
    depth = trial.suggest_int("depth", 2, 12)
    leaves = trial.suggest_int("leaves", 2, most(depth))
    return (depth - 7) ** 2 / 9 + math.log2(leaves / 24) ** 2 / 4


def simplex(trial):
    a = trial.suggest_float("a", 0, 1)
    b = trial.suggest_float("b", 0, 1 - a)
    return (a - 0.2) ** 2 + (b - 0.5) ** 2 + (trial.suggest_float("c", 0, 1 - a - b) - 0.4) ** 2


def ordered(trial):
    first = trial.suggest_int("first", 16, 256, step=16)
    return (first - 64) ** 2 + (trial.suggest_int("second", first, 512, step=16) - 96) ** 2


def by_choice(trial):
    low, high = {"sgd": (1e-2, 1), "adam": (1e-5, 1e-2)}[
        trial.suggest_categorical("optimiser", ["sgd", "adam"])
    ]
    return math.log10(trial.suggest_float("rate", low, high, log=True) / 1e-3) ** 2


def capped(trial):
    depth, rows = trial.suggest_int("depth", 2, 9), trial.suggest_int("rows", 5, 60)
    return abs(trial.suggest_int("leaves", 2, min(2**depth, 600 // rows)) - 20) + rows / 30


def curved(trial):
    x = trial.suggest_float("x", 0, 0.99)
    return (x - 0.3) ** 2 + (trial.suggest_float("y", 0, math.sqrt(1 - x * x)) - 0.5) ** 2


SPACES = [tree, lambda t: tree(t, lambda d: 2**d - 1), simplex, ordered, by_choice, capped, curved]


@pytest.mark.studies
def test_the_usual_tree_space_is_searched_well():
    def objective(trial):
        noise = 0.003 * np.random.default_rng(trial.number).standard_normal()
        return tree(trial) + sum(x * x for x in xy(trial)) / 4 + noise

    studies = runs(objective, 60)
    assert median(tree(FixedTrial(study.best_params)) for study in studies) < 0.005
    assert (
        median(sum(t.params["leaves"] == 2 ** t.params["depth"] for t in s.trials) for s in studies)
        < 12
    )


@pytest.mark.studies
def test_an_optimum_on_a_dependent_bound_is_found():
    assert reaches(0.01 / 3 + 1e-5, simplex, 45)


@pytest.mark.parametrize("objective", [tree, ordered])
@pytest.mark.slow
def test_a_dependent_grid_has_no_repeats(objective):
    assert n_distinct(run(objective, 60).trials) == 60


# FixedTrial warns of a value out of range.
@pytest.mark.filterwarnings("error", "ignore:unclosed database:ResourceWarning")
@pytest.mark.parametrize("objective", SPACES)
@pytest.mark.slow
def test_the_report_offers_only_reachable_points(objective):
    study = run(objective, 50)
    contraction = get_contraction(study)
    for offered in (contraction, contraction.plausible()):
        assert offered.contains(study.best_params)
        for params in offered.sample(100, seed=SEED):
            objective(FixedTrial(params))


@pytest.mark.parametrize("seed", range(SEED, SEED + 12))
def test_a_table_of_two_keys_promises_no_more_room_than_there_is(seed):
    def most(values):
        return np.minimum(2 ** values[:, 0], 600 // values[:, 1])

    axes = [Axis(2, 9, step=1), Axis(5, 60, step=1), Axis(2, 120, step=1)]
    grid = np.array([[depth, rows, 2.0] for depth in range(2, 10) for rows in range(5, 61)])
    seen = np.random.default_rng(seed).choice(grid, 60)
    (rule,), _ = learn_bounds(axes, seen, {2: np.column_stack([seen[:, 2], most(seen)])})
    assert (rule.at(axes[2], grid)[1] <= most(grid)).all()


def test_an_unreachable_point_is_in_no_set():
    contraction = get_contraction(foreign(tree, 30, optuna.samplers.RandomSampler))
    assert contraction.contains({"depth": 5, "leaves": 32})
    assert not contraction.contains({"depth": 5, "leaves": 33})
    assert not contraction.distributions()["leaves"].log


@pytest.mark.slow
def test_a_range_that_stops_depending_is_searched_as_it_is_now():
    study = run(tree, 30)
    study.optimize(lambda trial: tree(trial, lambda depth: 12), n_trials=30)
    assert get_contraction(study).recommended_trial.params == {"depth": 7, "leaves": 12}
