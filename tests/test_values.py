"""Histories and values: foreign trials, failures, pruning, scale, noise and constraints."""

import math

import numpy as np
import optuna
import pytest
from optuna.trial import Trial, TrialState

from optuna_contraction import ContractionSampler, get_contraction
from tests.helpers import Crash, bowl, distance, n_distinct, records_of, run, xy


def share(trials, state):
    return np.mean([trial.state == state for trial in trials])


def test_a_foreign_history_is_used_at_once():
    study = optuna.create_study(sampler=optuna.samplers.RandomSampler(0))
    study.optimize(bowl, n_trials=3000)
    foreign = study.best_value
    study.sampler = ContractionSampler(seed=0)
    study.optimize(bowl, n_trials=25)
    assert study.best_value < foreign / 100
    assert get_contraction(study).stages
    assert max(len(r["decision"]["trials"]) for r in records_of(study) if "decision" in r) < 150


@pytest.mark.filterwarnings("ignore:Fixed parameter")
def test_enqueued_trials_are_used_whole_partly_or_out_of_range():
    def objective(trial):
        x, y = xy(trial)
        return min((y - x / 2) ** 2 + x**2, 50.0)

    study = optuna.create_study(sampler=ContractionSampler(seed=0))
    for params in ({"x": 0.1, "y": 0.1}, {"x": 3.0, "y": 0.0}, {"y": math.inf}, {"unknown": 1}):
        study.enqueue_trial(params)
    study.optimize(objective, n_trials=30)
    assert {0, 1} <= set(
        next(r for r in records_of(study) if "decision" in r)["decision"]["trials"]
    )
    assert study.best_value < 1e-6
    study.enqueue_trial({"x": 1.0})
    study.optimize(objective, n_trials=1)
    assert study.trials[-1].params == {"x": 1.0, "y": pytest.approx(0.5, abs=0.2)}


def test_a_retry_is_an_observation_and_its_copied_record_is_ignored():
    study = run(bowl, 30)
    stages = get_contraction(study).stages
    cutter = study.trials[stages[0].trial_number]
    callback = getattr(optuna.storages, "RetryHeartbeatStaleTrialCallback", None)
    (callback or optuna.storages.RetryFailedTrialCallback)()(study, cutter)
    study.optimize(bowl, n_trials=1)
    assert study.trials[30].params == cutter.params
    assert [s.trial_number for s in get_contraction(study).stages] == [
        s.trial_number for s in stages
    ]
    study.optimize(bowl, n_trials=15)
    assert study.best_value < 1e-6


def crash():
    raise Crash


@pytest.mark.parametrize(
    "bad", [crash, lambda: math.nan, lambda: math.inf, lambda: 1e12, lambda: 1e308]
)
def test_it_learns_where_trials_go_wrong(bad):
    study = run(lambda trial: bad() if sum(xy(trial)) > 0.6 else bowl(trial), 60)
    assert study.best_value < 1e-4
    assert np.mean([sum(trial.params.values()) > 0.6 for trial in study.trials[20:]]) < 0.2


def test_a_failure_before_the_last_parameter_teaches_it_too():
    def objective(trial):
        return crash() if trial.suggest_float("x", -2, 2) > 1 else bowl(trial)

    study = run(objective, 60)
    assert study.best_value < 1e-4
    assert share(study.trials[20:], TrialState.FAIL) < 0.2


def test_failures_at_random_do_not_stop_it():
    rng = np.random.default_rng(0)
    assert run(lambda t: (bowl(t), crash() if rng.random() < 0.3 else 0)[0], 80).best_value < 1e-4


def test_it_goes_on_when_everything_fails():
    assert n_distinct(run(lambda trial: (xy(trial), crash()), 20).trials) == 20


@pytest.mark.parametrize(
    "pruner", [optuna.pruners.MedianPruner(), optuna.pruners.HyperbandPruner(1, 9)], ids=type
)
def test_it_works_with_pruners(pruner):
    def objective(trial):
        value = bowl(trial)
        for step in range(9):
            trial.report(10 * value - 100 + step, step)  # Far better than any final value.
            if trial.should_prune():
                raise optuna.TrialPruned
        return value

    study = run(objective, 70, pruner=pruner)
    assert share(study.trials, TrialState.PRUNED) > 0.1
    assert study.best_value < 1e-3
    assert get_contraction(study).basins()[0].number == study.best_trial.number


def test_pruned_trials_without_a_value_mark_a_poor_region():
    def objective(trial):
        if xy(trial)[0] < 0:
            raise optuna.TrialPruned
        return bowl(trial)

    study = run(objective, 60)
    assert study.best_value < 1e-3
    assert share(study.trials[20:], TrialState.PRUNED) < 0.2


@pytest.mark.parametrize(("scale", "offset"), [(1e-200, 0), (1e200, 0), (1, 1e9), (1e-6, -1)])
def test_units_and_offsets_do_not_blind_it(scale, offset):
    assert distance(run(lambda t: scale * bowl(t) + offset, 40).best_params) < 5e-3


@pytest.mark.parametrize("value", [0.0, 3.0, math.inf, -math.inf])
def test_a_constant_objective_is_explored_and_not_cut(value):
    study = run(lambda trial: (xy(trial), value)[1], 40)
    quadrants = {(t.params["x"] > 0, t.params["y"] > 0) for t in study.trials[20:]}
    assert (n_distinct(study.trials), len(quadrants)) == (40, 4)
    assert not get_contraction(study).stages


def test_plateaus():
    assert run(lambda trial: math.floor(30 * bowl(trial)), 40).best_value == 0
    assert run(lambda trial: min(bowl(trial), 0.3), 80).best_value < 1e-3


@pytest.mark.parametrize("noise", [0.0, 0.02])
def test_one_lucky_value_does_not_trap_it(noise):
    rng = np.random.default_rng(0)
    study = run(lambda t: bowl(t) + noise * rng.normal() - 10 * (t.number == 2), 100)
    assert distance(study.trials[2].params) > 0.5
    deep = [t for t in study.trials[40:] if t.user_attrs["contraction_kind"] != "audit"]
    assert np.median([distance(trial.params) for trial in deep]) < 0.2


@pytest.mark.parametrize("method", ["adaptive", "paper"])
def test_it_does_not_contract_below_the_noise(method):
    rng = np.random.default_rng(0)
    contraction = get_contraction(run(lambda t: bowl(t) + 0.05 * rng.normal(), 160, method=method))
    assert contraction.contains({"x": 0.7, "y": -0.4})
    # Within this share of the space the function rises by less than half the noise.
    assert np.pi * 0.025 / np.sqrt(2) / 16 < contraction.stages[-1].volume < 0.6


def constrained(constraints, n_trials, style, **options):
    if style == "function":
        return run(bowl, n_trials, constraints_func=lambda t: constraints(**t.params), **options)
    if not hasattr(Trial, "set_constraint"):
        pytest.skip("this Optuna has no Trial.set_constraint")

    def objective(trial):
        for i, value in enumerate(constraints(*xy(trial))):
            trial.set_constraint(f"limit {i}", value)
        return bowl(trial)

    return run(objective, n_trials, **options)


@pytest.mark.parametrize("style", ["function", "set_constraint"])
@pytest.mark.parametrize(
    ("constraints", "optimum"),
    [
        (lambda x, y: [x], (0.0, -0.4)),
        (lambda x, y: [x - 0.2, 0.3 - y], (0.2, 0.3)),
        (lambda x, y: [math.hypot(x + 1.5, y + 0.4) - 0.1], (-1.4, -0.4)),
        (lambda x, y: [0.25 - (x - 0.9) ** 2 - (y + 0.4) ** 2], (0.4, -0.4)),
        (lambda x, y: [y - 3, y - 2.5, y - 1, y, x - 1, x], (0.0, -0.4)),
    ],
    ids=["boundary", "corner", "nothing feasible at first", "nonconvex", "many"],
)
def test_the_set_contracts_to_the_feasible_optimum(constraints, optimum, style):
    study = constrained(constraints, 70, style)
    contraction = get_contraction(study)
    best = contraction.basins()[0]
    assert max(constraints(**best.params)) <= 0
    assert distance(best.params, *optimum) < 0.02
    assert contraction.stages[-1].volume < 0.05
    assert not contraction.contains({"x": 0.7, "y": -0.4})


def test_a_constraint_that_is_only_a_flag():
    study = constrained(lambda x, y: [float(x > 0.3)], 80, "function")
    assert distance(get_contraction(study).basins()[0].params, 0.3, -0.4) < 0.1


def test_the_paper_method_takes_constraints():
    study = constrained(lambda x, y: [x], 70, "function", method="paper")
    assert distance(get_contraction(study).basins()[0].params, 0.0, -0.4) < 0.02


def test_a_narrow_well_in_a_plateau_is_not_taken_for_luck():
    def objective(trial):
        return min(200 * bowl(trial), 1.0)

    study = run(objective, 30)
    study.enqueue_trial({"x": 0.74, "y": -0.39})
    study.optimize(objective, n_trials=50)
    assert study.best_value < 0.01


def test_an_added_trial_whose_parameter_was_of_another_kind():
    study = optuna.create_study(sampler=ContractionSampler(seed=0))
    old = {"x": optuna.distributions.CategoricalDistribution(["auto"])}
    study.optimize(bowl, n_trials=3)
    study.add_trial(optuna.create_trial(params={"x": "auto"}, distributions=old, value=9.0))
    study.optimize(bowl, n_trials=35)
    assert study.best_value < 1e-3
