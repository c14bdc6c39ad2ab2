"""The sampler in studies of several objectives."""

import math

import numpy as np
import optuna
import pytest
from optuna.trial import TrialState

from optuna_contraction import ContractionSampler, get_contraction
from tests.helpers import (
    BOTH,
    SEED,
    SEGMENT,
    Crash,
    bowl,
    copy_of,
    median,
    n_distinct,
    params_of,
    records_of,
    run,
    runs,
    share_of_best_volume,
    two_bowls,
    xy,
)
from tests.servers import KINDS, connect

METHODS = ["adaptive", "paper"]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.slow
def test_the_set_contracts_to_the_segment_between_two_spheres(method):
    a, b, names = np.array([-1, 0.5, 0]), np.array([2, -1, 1.5]), "xyz"

    def spheres(trial):
        point = np.array([trial.suggest_float(name, -5, 5) for name in names])
        return float(np.sum((point - a) ** 2)), float(np.sum((point - b) ** 2))

    contraction = get_contraction(run(spheres, 100, direction=BOTH, method=method))
    assert contraction.stages[-1].volume < 0.05
    for t in np.linspace(0, 1, 21):
        assert contraction.contains(dict(zip(names, a + t * (b - a), strict=True)))


def test_directions_and_units_change_nothing():
    def other(trial):
        first, second = two_bowls(trial)
        return -(2.0**40) * first, 2.0**-40 * second

    plain, turned = (
        run(two_bowls, 30, direction=BOTH),
        run(other, 30, direction=["maximize", "minimize"]),
    )
    assert params_of(plain) == params_of(turned)
    assert share_of_best_volume(plain.trials) > 0.96
    stages = [get_contraction(study).stages[0] for study in (plain, turned)]
    np.testing.assert_allclose(
        stages[1].threshold, np.multiply(stages[0].threshold, [-(2.0**40), 2.0**-40])
    )


@pytest.mark.parametrize(
    "second",
    [lambda v: 3.0, lambda v: v, lambda v: math.exp(5 * v)],
    ids=["constant", "same", "agreeing"],
)
@pytest.mark.studies
def test_without_a_conflict_it_finds_the_one_optimum(second):
    def objective(trial):
        value = bowl(trial)
        return second(value), value

    studies = runs(objective, 40, direction=BOTH)
    assert median(study.best_trials[0].values[1] for study in studies) < 1e-4
    assert median(len(get_contraction(study).stages) for study in studies) >= 1


@pytest.mark.slow
def test_six_objectives_draw_the_trials_into_their_hexagon():
    angles = np.arange(6) * np.pi / 3

    def objective(trial):
        x, y = xy(trial)
        return ((x - 0.6 * np.cos(angles)) ** 2 + (y - 0.6 * np.sin(angles)) ** 2).tolist()

    study = run(objective, 36, direction=["minimize"] * 6)
    assert np.mean([math.hypot(*t.params.values()) < 0.7 for t in study.trials[16:]]) > 0.6
    assert get_contraction(study).contains({"x": 0.1, "y": -0.2})


@pytest.mark.parametrize("bad", [(math.inf, 0.0), (0.0, 1e12), (math.nan, 0.0)], ids=str)
@pytest.mark.slow
def test_a_region_without_usable_values_is_left_alone(bad):
    def objective(trial):
        values = two_bowls(trial)
        return bad if trial.params["x"] - trial.params["y"] > 0.7 else values

    trials = run(objective, 40, direction=BOTH).trials
    good = [t for t in trials if t.params["x"] - t.params["y"] <= 0.7]
    assert len(good) > 28
    assert share_of_best_volume(good) > 0.94


@pytest.mark.studies
def test_noise():
    def objective(trial):
        return (two_bowls(trial) + np.random.default_rng(trial.number).normal(0, 0.2, 2)).tolist()

    studies = runs(objective, 40, direction=BOTH)
    assert median(share_of_best_volume(study.trials) for study in studies) > 0.94
    assert median(np.mean([get_contraction(s).contains(p) for p in SEGMENT]) for s in studies) == 1


def test_the_front_follows_a_constraint():
    def above(trial):
        return [trial.params["x"] - trial.params["y"] + 0.5]

    study = run(two_bowls, 40, direction=BOTH, constraints_func=above)
    margins = [above(trial)[0] for trial in study.best_trials]
    assert len(margins) > 10
    assert -0.05 < np.median(margins) <= 0


def test_a_batch_spreads_along_the_front_after_foreign_trials():
    study = optuna.create_study(directions=BOTH, sampler=optuna.samplers.RandomSampler(SEED))
    study.optimize(two_bowls, n_trials=25)
    study.sampler = ContractionSampler(seed=SEED)
    batch = [study.ask() for _ in range(12)]
    for trial in batch:
        xy(trial)
    assert share_of_best_volume(batch) > 0.9


def messy(trial):
    first, second = two_bowls(trial)
    if trial.params["x"] < -1.5:
        raise Crash
    if trial.suggest_categorical("deep", [False, True]):
        depth = trial.suggest_int("depth", 1, 64, log=True)
        first, second = first - math.log(depth) / 20, second + depth / 200
    if trial.number % 11 == 7:
        raise optuna.TrialPruned
    return first, -second


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.slow
def test_a_new_sampler_for_every_trial_gives_the_same_parameters(method):
    options = {"method": method, "confidence": 1}
    unbroken = run(messy, 50, direction=["minimize", "maximize"], **options)
    study = optuna.create_study(directions=unbroken.directions)
    for _ in range(50):
        study.sampler = ContractionSampler(seed=SEED, **options)
        study.optimize(messy, n_trials=1, catch=(Crash,))
    assert params_of(study) == params_of(unbroken)
    assert n_distinct(study.trials) == 50
    assert {TrialState.PRUNED, TrialState.COMPLETE} <= {trial.state for trial in study.trials}


@pytest.mark.parametrize("kind", KINDS[1:])
@pytest.mark.slow
def test_every_storage_gives_the_same_study(kind, storage_factory):
    stored = run(two_bowls, 22, direction=BOTH, storage=connect(storage_factory(kind)))
    assert any("cut" in entry.get("decision", {}) for entry in records_of(stored))
    assert (
        get_contraction(stored).stages == get_contraction(run(two_bowls, 22, direction=BOTH)).stages
    )


def test_cuts_are_dropped_once_the_second_objective_has_other_values():
    def edit(trial):
        trial.values = [trial.values[0], trial.values[1] + 1]

    study = run(two_bowls, 24, direction=BOTH)
    assert get_contraction(copy_of(study)).stages
    assert not get_contraction(copy_of(study, edit)).stages


@pytest.mark.studies
def test_a_front_that_starts_as_one_point_grows_to_its_whole_length():
    """Both objectives first fall together, and only then conflict."""

    def objective(trial):
        x, *others = (trial.suggest_float(f"x{j}", 0, 1) for j in range(4))
        distance = 1 + 3 * sum(others)
        return x, distance - math.sqrt(x * distance)

    studies = runs(objective, 35, direction=BOTH)
    assert median(min(trial.values[1] for trial in s.trials) for s in studies) < 0.2
