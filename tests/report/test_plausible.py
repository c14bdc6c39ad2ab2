import math

import numpy as np
import optuna
import pytest

from optuna_contraction import get_contraction
from tests.helpers import SEED, Crash, bowl, constrain, for_most_seeds, foreign, run, xy

OPTIMUM = {"x": 0.7, "y": -0.4}


@pytest.fixture(scope="module", params=["ours", "tpe"])
def study(request):
    return run(bowl, 40) if request.param == "ours" else foreign(bowl, 40)


def test_sets_are_nested_and_their_volumes_agree_with_counting(study):
    contraction, rng = get_contraction(study), np.random.default_rng(SEED)
    sets = [contraction.plausible(level) for level in (0.5, 0.9, 0.99)]
    strata = (np.indices((28, 28)).reshape(2, -1).T + rng.random((28**2, 2))) / 7 - 2
    points = [dict(zip("xy", p, strict=True)) for p in strata]
    inside = np.array([[one.contains(point) for point in points] for one in sets])
    assert (inside[:-1] <= inside[1:]).all()
    assert [one.volume for one in sets] == pytest.approx(inside.mean(axis=1), rel=0.3, abs=0.015)
    assert 0 < sets[0].volume < sets[1].volume < sets[2].volume
    assert sets[1].volume < 0.3
    assert sets[2].best_case <= sets[1].best_case <= sets[0].best_case <= study.best_value
    assert sets[2].contains(OPTIMUM)


def test_samples_lie_in_the_set_and_in_its_box(study):
    plausible = get_contraction(study).plausible()
    samples, box = plausible.sample(100, seed=SEED), plausible.distributions()
    assert samples == plausible.sample(100, seed=SEED) != plausible.sample(100, seed=SEED + 1)
    for params in [*samples, study.best_params]:
        assert plausible.contains(params)
    inside = [all(d.low <= params[n] <= d.high for n, d in box.items()) for params in samples]
    assert np.mean(inside) > 0.97


@pytest.mark.slow
def test_it_holds_an_optimum_that_the_search_has_not_found():
    def outcome(seed):
        centre = dict(zip("abcd", np.random.default_rng(seed).uniform(0.1, 0.9, 4), strict=True))

        def objective(trial):
            return sum(abs(trial.suggest_float(n, 0, 1) - x) ** 1.5 for n, x in centre.items())

        plausible = get_contraction(foreign(objective, 40, seed=seed)).plausible()
        return plausible.contains(centre), plausible.best_case <= 0, plausible.volume

    held, bounded, volume = np.mean([outcome(SEED + i) for i in range(8)], axis=0)
    assert min(held, bounded) >= 0.75
    assert volume < 0.4


def test_direction_and_units_only_change_the_best_case():
    study = foreign(bowl, 30)
    flipped = optuna.create_study(direction="maximize")
    for trial in study.trials:
        trial.value *= -1024
        flipped.add_trial(trial)
    low, high = (get_contraction(one).plausible() for one in (study, flipped))
    assert high.volume == pytest.approx(low.volume)
    assert high.best_case == pytest.approx(-1024 * low.best_case)


def crash(trial):
    xy(trial)
    raise Crash


@pytest.mark.parametrize(
    ("objective", "n_trials", "words"),
    [
        (bowl, 0, "no finished trial"),
        (bowl, 5, "it takes 12 trials with a value, and there are 5"),
        (crash, 20, "there are 0"),
        (lambda trial: 0 * bowl(trial), 20, "all alike"),
    ],
)
def test_with_too_little_evidence_it_is_the_whole_space_and_says_so(objective, n_trials, words):
    contraction = get_contraction(foreign(objective, n_trials))
    plausible = contraction.plausible()
    assert (plausible.volume, plausible.best_case) == (1, -math.inf)
    assert plausible.contains({"x": 2.0, "y": -2.0})
    assert plausible.distributions() == contraction.distributions()
    assert words in str(plausible)
    assert str(plausible) in str(contraction)
    assert contraction.ranges_to_widen() == {}


def test_it_lies_at_the_constrained_optimum():
    def objective(trial):
        constrain(trial, xy(trial)[0] + 0.5)
        return bowl(trial)

    contraction = get_contraction(foreign(objective, 60, optuna.samplers.RandomSampler))
    assert max(params["x"] for params in contraction.plausible().sample(100, seed=SEED)) < -0.45
    assert contraction.plausible(0.99).contains({"x": -0.51, "y": -0.4})
    assert contraction.recommended_trial.params["x"] <= -0.5


def test_it_keeps_small_models_of_a_kind_that_few_trials_have_shown():
    """A tree's size is the least of three caps, so one low cap frees all the other parameters."""

    def objective(trial):
        trees, leaves = trial.suggest_int("trees", 10, 200), trial.suggest_int("leaves", 2, 128)
        depth, child = trial.suggest_int("depth", 1, 10), trial.suggest_int("child", 2, 100)
        constrain(trial, trees * min(leaves, 2**depth, 1000 / child) / 600 - 1)
        return 1 / trees + 0.002 * np.sin(leaves * child)

    small = [{"trees": 200, "leaves": 3, "depth": d, "child": c} for d in (3, 9) for c in (5, 60)]
    studies = (foreign(objective, 40, optuna.samplers.RandomSampler, SEED + i) for i in range(30))
    sets = (get_contraction(study).plausible(0.99) for study in studies)
    assert np.mean([list(map(one.contains, small)) for one in sets]) > 0.75


@pytest.mark.parametrize("error", [Crash, optuna.TrialPruned])
def test_it_leaves_out_where_trials_fail_or_are_pruned(error):
    def objective(trial):
        value = bowl(trial)
        if trial.params["x"] > 0:
            raise error
        return value

    def share_beyond(seed):
        study = foreign(objective, 80, optuna.samplers.RandomSampler, seed)
        return np.mean([p["x"] > 0.6 for p in get_contraction(study).plausible().sample(99, seed)])

    assert for_most_seeds(lambda seed: share_beyond(seed) < 0.1, 9)


def test_it_drops_a_bad_branch_and_samples_only_active_parameters():
    def objective(trial):
        if trial.suggest_categorical("model", ["good", "bad"]) == "good":
            return bowl(trial)
        return 9 + trial.suggest_float("z", 0, 1)

    plausible = get_contraction(foreign(objective, 70, optuna.samplers.RandomSampler)).plausible()
    assert {frozenset(p) for p in plausible.sample(30, seed=SEED)} == {frozenset({"model", *"xy"})}
    assert plausible.distributions().keys() == {"model", *"xy"}
    assert not plausible.contains({"model": "bad", "z": 0.0})


def with_a_second_model(n_trials, loss):
    """40 random trials of a bowl, and a few of a model that has the given loss."""

    def objective(trial):
        is_second = trial.suggest_categorical("model", ["first", "second", "untried"]) == "second"
        return loss(trial) if is_second else bowl(trial)

    def plausible(seed):
        study = foreign(objective, 0, optuna.samplers.RandomSampler, seed)
        for model in ["first"] * 40 + ["second"] * n_trials:
            study.enqueue_trial({"model": model})
        study.optimize(objective, n_trials=40 + n_trials)
        return get_contraction(study).plausible()

    return plausible


def test_a_few_bad_trials_do_not_rule_out_a_model_with_many_parameters():
    def loss(trial):
        z = np.array([trial.suggest_float(f"z{j}", 0, 1) for j in range(6)])
        return 3 - 4 * np.exp(-6 * ((z - 0.8) ** 2).sum())

    plausible = with_a_second_model(4, loss)
    optimum = {"model": "second"} | {f"z{j}": 0.8 for j in range(6)}
    assert for_most_seeds(lambda seed: plausible(seed).contains(optimum))


def test_one_trial_rules_out_a_model_without_parameters_but_not_an_untried_one():
    def tells_apart(seed):
        plausible = with_a_second_model(1, lambda trial: 9.0)(seed)
        untried = {"model": "untried", "x": -2.0, "y": 2.0}
        return plausible.contains(untried) and not plausible.contains({"model": "second"})

    assert for_most_seeds(tells_apart)


@pytest.mark.parametrize("level", [0, 1, 90, -0.1, math.nan, "0.9", None, True])
def test_a_wrong_level_is_refused(level):
    with pytest.raises(ValueError, match="`level` must be"):
        get_contraction(optuna.create_study()).plausible(level)
