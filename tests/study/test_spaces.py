import itertools
import json
import math

import numpy as np
import optuna
import pytest
from hypothesis import given, seed, settings
from hypothesis import strategies as st
from optuna.distributions import CategoricalDistribution, FloatDistribution, IntDistribution
from optuna.trial import TrialState

from optuna_contraction import ContractionSampler, get_contraction
from optuna_contraction.core.space.axis import Axis
from optuna_contraction.core.space.domain import Domain
from tests.helpers import (
    SEED,
    Counting,
    bowl,
    distance,
    median,
    median_best,
    n_distinct,
    reaches,
    records_of,
    run,
    runs,
)
from tests.servers import KINDS, connect

METHODS = ["adaptive", "paper"]


@pytest.mark.parametrize("sign", [1, -1])
def test_an_optimum_on_the_bounds_is_reached_exactly_and_nothing_falls_back(sign):
    def objective(trial):
        return sign * sum(
            [
                math.log(trial.suggest_float("log", 1e-5, 0.1, log=True)),
                trial.suggest_float("step", 0.0, 0.3, step=0.1),
                trial.suggest_float("plain", -0.7, 0.1),
                math.log(trial.suggest_int("log_int", 1, 1000, log=True)),
                trial.suggest_int("int", -3, 9, step=3) / 10,
            ]
        )

    independent = Counting()
    study = run(objective, 40, independent_sampler=independent)
    assert (
        list(study.best_params.values())
        == {
            1: [1e-5, 0.0, -0.7, 1, -3],
            -1: [0.1, 0.3, 0.1, 1000, 9],
        }[sign]
    )
    assert {number for number, _ in independent.calls} == {0}
    assert {type(v) for trial in study.trials for v in trial.params.values()} == {int, float}


@pytest.mark.studies
def test_categoricals_are_modelled_with_the_rest():
    def objective(trial):
        letters = [trial.suggest_categorical(f"c{i}", list("abcde")) for i in range(4)]
        return bowl(trial) + sum(a != b for a, b in zip(letters, "dbea", strict=True))

    assert reaches(0.01, objective, 70)


@pytest.mark.filterwarnings("ignore:Choices for a categorical")
@pytest.mark.parametrize("kind", KINDS)
def test_odd_choices_work_on_every_storage(kind, storage_factory):
    choices = [None, math.nan, (1, 2), (3,), "", 2.5]

    def objective(trial):
        return (trial.suggest_categorical("odd", choices) != (3,)) + trial.suggest_float("x", 0, 1)

    def solves(seed):
        return run(objective, 16, seed=seed, independent_sampler=Counting()).best_value == 0

    seed = next(filter(solves, range(SEED, SEED + 4)))  # A rare one takes longer.
    independent, storage = Counting(), connect(storage_factory(kind))
    study = run(objective, 16, seed=seed, storage=storage, independent_sampler=independent)
    assert study.best_value == 0
    assert len(independent.calls) == 2
    assert get_contraction(study).contains(study.best_params)


@pytest.mark.studies
def test_branches_that_share_nothing_are_each_optimised():
    def objective(trial):
        learner = trial.suggest_categorical("learner", ["svm", "forest", "net"])
        if learner == "svm":
            return 0.5 + math.log10(trial.suggest_float("c", 1e-3, 1e3, log=True)) ** 2 / 9
        if learner == "forest":
            return 0.4 + abs(trial.suggest_int("depth", 1, 20) - 7) / 20
        return bowl(trial)

    independent = Counting()
    studies = runs(objective, 70, independent_sampler=independent)
    assert median_best(studies) < 1e-4
    assert len(independent.calls) == 5 * len(studies)
    assert all(n_distinct(study.trials) == 70 for study in studies)
    assert all(get_contraction(study).contains(study.best_params) for study in studies)
    samples = [get_contraction(study).sample(20, seed=SEED) for study in studies]
    own = {"svm": {"c"}, "forest": {"depth"}, "net": {"x", "y"}}
    assert all(set(p) == {"learner", *own[p["learner"]]} for group in samples for p in group)
    assert max(sum(p["learner"] == "net" for p in group) for group in samples) == 20


@pytest.mark.parametrize(
    ("before", "after", "best"),
    [((-2, 0), (-2, 2), 0.7), ((-2, 2), (-2, 0), 0.0), ((-2, -1), (0, 3), 0.7)],
    ids=["widened", "narrowed", "shifted"],
)
def test_a_changed_range_keeps_the_history_and_stays_modelled(before, after, best):
    def within(ends):
        return lambda t: (
            (t.suggest_float("x", *ends) - 0.7) ** 2 + (t.suggest_float("y", -2, 2) + 0.4) ** 2
        )

    independent = Counting()
    study = run(within(before), 30, independent_sampler=independent)
    study.optimize(within(after), n_trials=8)
    assert min(distance(trial.params, x=best) for trial in study.trials[30:]) < 1e-2
    assert all(after[0] <= trial.params["x"] <= after[1] for trial in study.trials[30:])
    assert len(independent.calls) == 2


@pytest.mark.parametrize("added", [True, False])
@pytest.mark.studies
def test_an_added_or_dropped_parameter_stays_modelled(added):
    def larger(trial):
        return (
            bowl(trial) + (trial.suggest_float("z", 0, 1) - 0.9) ** 2 + 0.1 * (1 if added else -1)
        )

    bests = []
    for study in runs(bowl if added else larger, 30):
        study.optimize(larger if added else bowl, n_trials=45)
        bests.append(min(study.trials[30:], key=lambda trial: trial.value))
        assert get_contraction(study).contains(bests[-1].params)
    assert median(best.value for best in bests) < 0.1 * added + 1e-4


@pytest.mark.studies
def test_a_range_that_depends_on_another_parameter():
    def objective(trial):
        x = trial.suggest_float("x", 0.1, 1)
        return (x - 0.6) ** 2 + (trial.suggest_float("y", 0, x) - 0.9) ** 2

    assert reaches(0.045 + 1e-3, objective, 70)


def test_a_completed_trial_without_parameters_changes_nothing():
    assert reaches(1e-4, lambda trial: 5.0 if trial.number == 3 else bowl(trial), 40)


@pytest.mark.parametrize("method", METHODS)
def test_a_grid_is_used_up_before_any_point_repeats(method):
    def objective(trial):
        a, b = trial.suggest_int("a", 1, 6, log=True), trial.suggest_float("b", 0, 0.4, step=0.1)
        return (a - 2) ** 2 + b + trial.suggest_categorical("c", [0, 1])

    study = run(objective, 66, method=method)
    assert n_distinct(study.trials[:60]) == 60


def test_a_conditional_grid_is_used_up_too():
    def objective(trial):
        name = trial.suggest_categorical("branch", ["a", "b"])
        return trial.suggest_int(name, 0, 9) + (name == "a")

    assert n_distinct(run(objective, 20).trials) == 20


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
def test_a_set_with_no_untried_cell_reopens(method):
    study = run(lambda t: (t.suggest_int("n", 0, 70) - 20) ** 2, 71, method=method)
    assert n_distinct(study.trials) == 71
    assert get_contraction(study).reopenings


@pytest.mark.parametrize(
    ("dim", "n_trials", "gap"), [(1, 15, 1e-10), (20, 75, 1e-8), (100, 30, 10)]
)
@pytest.mark.studies
def test_one_to_a_hundred_parameters(dim, n_trials, gap):
    def objective(trial):
        return sum((trial.suggest_float(f"x{i}", 0, 1) - 0.3) ** 2 for i in range(dim))

    assert reaches(gap, objective, n_trials)


def test_past_the_limit_it_says_so_in_the_first_trial():
    with pytest.raises(ValueError, match=r"at most 500 parameters.*CmaEsSampler"):
        run(lambda t: sum(t.suggest_float(f"x{i}", 0, 1) for i in range(501)), 1)
    with pytest.raises(ValueError, match=r"at most 20,000 categorical choices.*TPESampler"):
        run(lambda t: t.suggest_categorical("x", range(20_001)), 1)


def test_extreme_ranges():
    def objective(trial):
        trial.suggest_float("huge", -1e308, 1e308)
        trial.suggest_float("tiny", 1.0, 1.0 + 1e-15)
        trial.suggest_int("long", 0, 2**62)
        return abs(math.log10(trial.suggest_float("log", 1e-300, 1e300, log=True)))

    studies = runs(objective, 30)
    assert median_best(studies) < 10
    assert all(n_distinct(study.trials) == 30 for study in studies)


DISTRIBUTIONS = st.one_of(
    st.builds(lambda a, w: FloatDistribution(a, a + w), st.floats(-1e6, 1e6), st.floats(0, 1e3)),
    st.builds(
        lambda a, k: FloatDistribution(a, a * k, log=True), st.floats(1e-9, 1), st.floats(1, 1e9)
    ),
    st.builds(lambda k: FloatDistribution(0, k / 10, step=0.1), st.integers(0, 30)),
    st.builds(
        lambda a, k: IntDistribution(a, a + 3 * k, step=3), st.integers(-9, 9), st.integers(0, 9)
    ),
    st.builds(lambda k: IntDistribution(1, k, log=True), st.integers(1, 500)),
    st.builds(lambda k: CategoricalDistribution([None, "a", 1.5, True][:k]), st.integers(1, 4)),
)
ODD_VALUES = [math.inf, -math.inf, 1e308, -1e308, 1e-320, 0.0, 1e9]
EVENTS = st.sampled_from(["done"] * 6 + ["fail", "prune", "hang", "skip", *ODD_VALUES])


@seed(SEED)
@settings(max_examples=50)
@given(
    st.lists(DISTRIBUTIONS, min_size=1, max_size=4),
    st.lists(EVENTS, min_size=20, max_size=45),
    st.sampled_from(METHODS),
    st.sampled_from([None, 0.0, 0.5, -math.inf]),
    st.sampled_from([1, 1, 2, 3]),
)
@pytest.mark.slow
def test_every_proposal_is_valid_for_any_space_and_history(
    distributions, events, method, limit, count
):
    def level(trial):
        return sum(
            np.sin(d.to_internal_repr(trial.params[n])) for n, d in trial.distributions.items()
        )

    constraints = None if limit is None else lambda trial: [level(trial) - limit]
    independent = Counting()
    sampler = ContractionSampler(
        seed=SEED, method=method, constraints_func=constraints, independent_sampler=independent
    )
    study = optuna.create_study(sampler=sampler, directions=["minimize"] * count)
    space = {f"p{i}": d for i, d in enumerate(distributions)}
    for event in ["done", *events]:
        trial = study.ask(dict(list(space.items())[:-1]) if event == "skip" else space)
        for name, value in trial.params.items():
            assert space[name]._contains(space[name].to_internal_repr(value))
        if count == 1:
            trial.report(level(trial), trial.number % 2 if event == "prune" else 0)
        if event in ("prune", "fail"):
            study.tell(trial, state=TrialState.PRUNED if event == "prune" else TrialState.FAIL)
        elif event != "hang":
            others = [round(level(trial) ** 2, 1), -level(trial)][: count - 1]
            study.tell(trial, [*others, level(trial) if isinstance(event, str) else event])
    assert {number for number, _ in independent.calls} <= {0}
    assert all(entry["kind"] != "fallback" for entry in records_of(study))
    assert str(get_contraction(study))


def test_a_range_of_a_few_floats_is_used_up_before_one_repeats():
    study = run(lambda trial: 1e15 * (trial.suggest_float("x", 1.0, 1.0 + 2e-15) - 1), 10)
    assert n_distinct(study.trials) == 10


@pytest.mark.parametrize(("low", "log"), [(0.0, False), (0.125, True), (1e300, True)])
def test_a_range_of_two_floats(low, log):
    high = math.nextafter(low, math.inf)
    study = run(lambda trial: float(trial.suggest_float("x", low, high, log=log) > low), 8)
    assert {trial.params["x"] for trial in study.trials} == {low, high}


@pytest.mark.slow
def test_a_hundred_and_fifty_switches():
    def objective(trial):
        on = [trial.suggest_categorical(f"s{i}", [False, True]) for i in range(150)]
        return sum(x / (1 + i) for i, x in enumerate(on))

    study = run(objective, 40)
    assert study.best_value < 0.3 * sum(1 / (1 + i) for i in range(150))


@pytest.mark.slow
def test_the_most_parameters_fit_a_record_of_the_smallest_column():
    study = run(lambda t: sum((t.suggest_float(f"x{i}", 0, 1) - 0.3) ** 2 for i in range(500)), 8)
    assert records_of(study)[-1]["kind"] == "improvement"
    assert max(len(json.dumps(entry)) for entry in records_of(study)) < 2**16 / 4


def test_the_neighbours_of_a_point_do_not_grow_with_the_choices():
    domain = Domain((Axis.choices(5040), *[Axis.choices(2)] * 499))
    point = domain.snap(np.full((1, 500), 0.3))[0]
    neighbours = domain.neighbours(point, np.random.default_rng(SEED))
    assert 100 < len(neighbours) <= 512
    assert (neighbours != point).sum(axis=1).max() == 1


def test_a_categorical_of_thousands_of_choices():
    choices = ["".join(order) for order in itertools.permutations("abcdefg")]
    study = run(lambda t: t.suggest_categorical("order", choices).index("a") + bowl(t), 10)
    assert records_of(study)[-1]["kind"] == "improvement"
    assert n_distinct(study.trials) == 10
