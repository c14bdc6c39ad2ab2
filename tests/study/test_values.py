"""Histories and values: foreign trials, failures, scale and noise."""

import math
from functools import cache

import numpy as np
import optuna
import pytest
from optuna.trial import TrialState

from optuna_contraction import ContractionSampler, get_contraction
from tests.helpers import (
    SEED,
    Crash,
    bowl,
    distance,
    for_most_seeds,
    median,
    median_best,
    n_distinct,
    reaches,
    records_of,
    retry,
    run,
    run_with,
    runs,
    share,
    xy,
)


def test_a_foreign_history_is_used_at_once():
    study = optuna.create_study(sampler=optuna.samplers.RandomSampler(SEED))
    study.optimize(bowl, n_trials=3000)
    foreign = study.best_value
    study.sampler = ContractionSampler(seed=SEED)
    study.optimize(bowl, n_trials=25)
    assert study.best_value < foreign / 100
    assert get_contraction(study).stages
    assert max(len(r["decision"]["trials"]) for r in records_of(study) if "decision" in r) < 150


@pytest.mark.filterwarnings("ignore:Fixed parameter")
def test_enqueued_trials_are_used_whole_partly_or_out_of_range():
    def objective(trial):
        x, y = xy(trial)
        return min((y - x / 2) ** 2 + x**2, 50.0)

    def best_value_and_miss(seed):
        study = optuna.create_study(sampler=ContractionSampler(seed=seed))
        for params in ({"x": 0.1, "y": 0.1}, {"x": 3.0, "y": 0.0}, {"y": math.inf}, {"unknown": 1}):
            study.enqueue_trial(params)
        study.optimize(objective, n_trials=30)
        first_fit = next(r for r in records_of(study) if "decision" in r)["decision"]
        assert {0, 1} <= set(first_fit["trials"])
        for _ in range(3):
            study.enqueue_trial({"x": 1.0})
        study.optimize(objective, n_trials=3)
        assert [trial.params["x"] for trial in study.trials[30:]] == [1.0] * 3
        return study.best_value, min(abs(trial.params["y"] - 0.5) for trial in study.trials[30:])

    best_value, miss = median(best_value_and_miss(SEED + i) for i in range(7))
    assert best_value < 1e-6
    assert miss < 0.2


def test_a_retry_is_an_observation_and_its_copied_record_is_ignored():
    study = run_with(lambda contraction: contraction.stages, bowl, 30)
    stages = get_contraction(study).stages
    cutter = study.trials[stages[0].trial_number]
    retry(study, cutter)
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
@pytest.mark.studies
def test_it_learns_where_trials_go_wrong(bad):
    def objective(trial):
        return bad() if sum(xy(trial)) > 0.6 else bowl(trial)

    studies = [run(objective, 60, seed=SEED + i) for i in range(7)]
    assert median_best(studies) < 1e-4
    assert np.mean([sum(t.params.values()) > 0.6 for s in studies for t in s.trials[20:]]) < 0.2


@pytest.mark.studies
def test_audits_seldom_return_to_a_mild_penalty():
    def few_return(seed):
        study = run(lambda t: 30.0 if max(map(abs, xy(t))) > 1.3 else bowl(t), 100, seed=seed)
        hits = [trial for trial in study.trials if trial.value == 30]
        return sum(trial.user_attrs.get("contraction_kind") == "audit" for trial in hits) <= 7

    assert for_most_seeds(few_return, 7)


@pytest.mark.studies
def test_a_failure_before_the_last_parameter_teaches_it_too():
    def objective(trial):
        return crash() if trial.suggest_float("x", -2, 2) > 1 else bowl(trial)

    studies = runs(objective, 60)
    assert median_best(studies) < 1e-4
    assert median(share(study.trials[20:], TrialState.FAIL) for study in studies) < 0.2


@pytest.mark.studies
def test_failures_at_random_do_not_stop_it():
    rng = np.random.default_rng(SEED)
    assert reaches(1e-4, lambda t: (bowl(t), crash() if rng.random() < 0.3 else 0)[0], 80)


def test_it_goes_on_when_everything_fails():
    assert n_distinct(run(lambda trial: (xy(trial), crash()), 20).trials) == 20


@pytest.mark.parametrize(("scale", "offset"), [(1e-200, 0), (1e200, 0), (1, 1e9), (1e-6, -1)])
@pytest.mark.studies
def test_units_and_offsets_do_not_blind_it(scale, offset):
    def finds(seed):
        return distance(run(lambda t: scale * bowl(t) + offset, 40, seed=seed).best_params) < 5e-3

    assert for_most_seeds(finds)


@pytest.mark.parametrize("value", [0.0, 3.0, math.inf, -math.inf])
def test_a_constant_objective_is_explored_and_not_cut(value):
    study = run(lambda trial: (xy(trial), value)[1], 40)
    quadrants = {(t.params["x"] > 0, t.params["y"] > 0) for t in study.trials[20:]}
    assert (n_distinct(study.trials), len(quadrants)) == (40, 4)
    assert not get_contraction(study).stages


@pytest.mark.studies
def test_plateaus():
    assert median_best(runs(lambda trial: math.floor(30 * bowl(trial)), 40)) == 0
    assert reaches(1e-3, lambda trial: min(bowl(trial), 0.3), 80)


@pytest.mark.parametrize("noise", [0.0, 0.02])
@pytest.mark.studies
def test_one_lucky_value_does_not_trap_it(noise):
    def escapes(seed):
        rng, study = np.random.default_rng(seed), run(bowl, 2, seed=seed)
        study.enqueue_trial({"x": -0.9, "y": 0.8})
        study.optimize(lambda t: bowl(t) + noise * rng.normal() - 10 * (t.number == 2), 98)
        deep = [t for t in study.trials[40:] if t.user_attrs["contraction_kind"] != "audit"]
        return median(distance(trial.params) for trial in deep) < 0.2

    assert for_most_seeds(escapes)


@pytest.mark.parametrize("method", ["adaptive", "paper"])
@pytest.mark.studies
def test_it_does_not_contract_below_the_noise(method):
    @cache
    def report(seed):
        rng = np.random.default_rng(seed)
        study = run(lambda t: bowl(t) + 0.05 * rng.normal(), 160, method=method, seed=seed)
        return get_contraction(study)

    def volume(seed):
        return report(seed).stages[-1].volume if report(seed).stages else 1.0

    assert for_most_seeds(lambda seed: report(seed).contains({"x": 0.7, "y": -0.4}))
    assert for_most_seeds(lambda seed: volume(seed) < 0.6)
    # Within this share of the space the function rises by less than half the noise.
    assert for_most_seeds(lambda seed: volume(seed) > np.pi * 0.025 / np.sqrt(2) / 16)


@pytest.mark.studies
def test_a_narrow_well_in_a_plateau_is_not_taken_for_luck():
    def objective(trial):
        return min(200 * bowl(trial), 1.0)

    studies = runs(objective, 30)
    for study in studies:
        study.enqueue_trial({"x": 0.74, "y": -0.39})
        study.optimize(objective, n_trials=50)
    assert median_best(studies) < 0.01


def test_an_added_trial_whose_parameter_was_of_another_kind():
    study = optuna.create_study(sampler=ContractionSampler(seed=SEED))
    old = {"x": optuna.distributions.CategoricalDistribution(["auto"])}
    study.optimize(bowl, n_trials=3)
    study.add_trial(optuna.create_trial(params={"x": "auto"}, distributions=old, value=9.0))
    study.optimize(bowl, n_trials=35)
    assert study.best_value < 1e-3
