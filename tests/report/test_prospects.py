import numpy as np
import optuna
import pytest

from optuna_contraction import StopCallback, get_contraction
from tests.helpers import SEED, constrain, for_most_seeds, foreign


def ripples(trial):
    """From 0 to 1, and too fine to be learnt from a few trials."""
    z = np.array([trial.suggest_float(f"z{j}", 0, 1) for j in range(3)])
    return (1 + np.sin(z @ [31, 47, 59])) / 2


def two_models(trial, height):
    if trial.suggest_categorical("model", ["stiff", "supple"]) == "stiff":
        return 1 + 1e-4 * (trial.suggest_float("penalty", 0, 1) - 0.5) ** 2
    return height + 0.3 * ripples(trial)


def plateau(trial, height):
    penalty, rough = trial.suggest_float("penalty", 0, 1), ripples(trial)
    return 1 + 1e-4 * (penalty - 0.9) ** 2 if penalty > 0.8 else height + 0.3 * rough


def settled(objective, height, seed):
    """Forty trials where the value hardly changes, and fifteen elsewhere that are all worse."""
    study = foreign(objective, 0, optuna.samplers.RandomSampler, seed)
    rng = np.random.default_rng(seed)
    for _ in range(40):
        near = {f"z{j}": rng.uniform(0.4, 0.6) for j in range(3)}
        study.enqueue_trial({"model": "stiff", "penalty": rng.uniform(0.8, 1), **near})
    for _ in range(15):
        study.enqueue_trial({"model": "supple", "penalty": rng.uniform(0, 0.8)})
    study.optimize(lambda trial: objective(trial, height), n_trials=55)
    return study


@pytest.mark.parametrize("objective", [two_models, plateau])
def test_a_search_that_has_settled_on_flat_ground_is_not_taken_for_finished(objective):
    def goes_on(seed):
        study = settled(objective, 1.001, seed)
        gain = study.best_value - get_contraction(study).plausible().best_case
        study.optimize(lambda t: objective(t, 1.001), n_trials=2, callbacks=[StopCallback(0.005)])
        return 0.005 < gain < 3 and len(study.trials) == 57

    assert for_most_seeds(goes_on)


@pytest.mark.parametrize("seed", [4300, 4304])
def test_lucky_predictions_of_some_places_do_not_hide_the_errors_at_others(seed):
    """With these trials the model happens to be nearly right at most of the best places."""
    study = settled(plateau, 1.001, seed)
    assert get_contraction(study).plausible().best_case < study.best_value - 0.005


def test_places_that_are_clearly_worse_promise_nothing():
    def is_finished(seed):
        study = settled(two_models, 10.0, seed)
        return get_contraction(study).plausible().best_case > study.best_value - 0.005

    assert for_most_seeds(is_finished)


@pytest.mark.slow
def test_neighbours_in_a_list_of_numbers_are_one_place():
    """Taken for places of their own, they hid the rough ground in one study of seven."""

    def objective(trial):
        x = np.array([trial.suggest_categorical(name, range(9)) for name in "abcd"])
        return 1 + 1e-5 * x @ [1, 1.1, 1.3, 1.7] if x[0] > 5 else 1.151 + 0.15 * np.sin(x @ x)

    def looks_finished(seed):
        study, rng = optuna.create_study(), np.random.default_rng(seed)
        flat = rng.integers([6, 3, 3, 3], [9, 6, 6, 6], size=(40, 4))
        for x in np.vstack([flat, rng.integers([6, 9, 9, 9], size=(15, 4))]).tolist():
            study.enqueue_trial(dict(zip("abcd", x, strict=True)))
        study.optimize(objective, n_trials=55)
        return get_contraction(study).plausible().best_case > study.best_value - 0.005

    assert sum(looks_finished(SEED + i) for i in range(30)) <= 1


def point(trial, dim):
    return np.array([trial.suggest_float(f"x{j}", 0, 1) for j in range(dim)])


def wide_bowl(trial):
    return ((point(trial, 8) - np.linspace(0.2, 0.8, 8)) ** 2).sum()


def mixed_bowl(trial):
    switches = [trial.suggest_categorical(f"s{j}", ["on", "off"]) for j in range(3)]
    counts = np.array([trial.suggest_int(f"n{j}", 0, 20) for j in range(2)]) / 20
    numbers = np.append(point(trial, 4), counts)
    return ((numbers - 0.3) ** 2).sum() + 0.1 * switches.count("off")


def switches(trial):
    return sum(trial.suggest_categorical(f"s{j}", [True, False]) for j in range(60))


def bowl_beyond_a_dependent_range(trial):
    most = trial.suggest_float("most", 0, 1)
    return (most - 0.4) ** 2 + (trial.suggest_float("least", 0, most) - 0.8) ** 2 - 0.08


def slope_in_a_ball(trial):
    x = point(trial, 6) - 0.5
    constrain(trial, float(x @ x) - 0.36)
    return x.sum() + 0.6 * np.sqrt(6)


def decay_within_a_budget(trial):
    """Most infeasible trials are far better than the optimum."""
    x = point(trial, 2)
    constrain(trial, x.sum() - 0.8)
    return np.exp(-4 * x).sum() - 2 * np.exp(-1.6)


@pytest.mark.parametrize(
    "objective",
    [
        wide_bowl,
        mixed_bowl,
        switches,
        bowl_beyond_a_dependent_range,
        slope_in_a_ball,
        decay_within_a_budget,
    ],
)
def test_the_best_case_of_a_smooth_function_reaches_its_optimum_and_little_further(objective):
    """Each optimum is 0, and far from the best trial."""

    def is_true(seed):
        study = foreign(objective, 140, optuna.samplers.RandomSampler, seed)
        return -study.best_value / 2 < get_contraction(study).plausible().best_case <= 0

    assert for_most_seeds(is_true)


def in_order(study, worst_first):
    other = optuna.create_study()
    other.add_trials(sorted(study.trials, key=lambda trial: trial.value, reverse=worst_first))
    return other


def well(trial):
    """Flat but for a few trials, which only hint at its depth of 1."""
    return -np.exp(-40 * ((point(trial, 4) - 0.4) ** 2).sum())


def test_a_search_that_is_still_gaining_is_allowed_more_than_one_that_has_long_stood_still():
    def allowances(seed):
        study = foreign(well, 40, optuna.samplers.RandomSampler, seed)
        sets = (get_contraction(in_order(study, flag)).plausible() for flag in (True, False))
        return [study.best_value - plausible.best_case for plausible in sets]

    gaining, still = np.transpose([allowances(SEED + i) for i in range(5)])
    assert np.median(gaining / still) > 2


def test_a_fresh_gain_promises_nothing_more_if_the_model_is_exact():
    def is_tight(seed):
        study = in_order(foreign(wide_bowl, 140, optuna.samplers.RandomSampler, seed), True)
        return get_contraction(study).plausible().best_case > -study.best_value / 2

    assert for_most_seeds(is_tight)


@pytest.mark.slow
def test_the_best_case_often_allows_for_a_tip_that_the_model_rounds_off():
    def objective(trial):
        return np.linalg.norm(point(trial, 8) - 0.3)

    studies = (foreign(objective, 50, optuna.samplers.RandomSampler, SEED + i) for i in range(20))
    assert np.mean([get_contraction(study).plausible().best_case <= 0 for study in studies]) > 0.3


@pytest.mark.parametrize(("steepened", "floor"), [(np.log, 0.01), (lambda x: -1 / x, 0.1)])
@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.studies
def test_the_best_case_follows_a_funnel_down_from_its_rim(steepened, floor, sign):
    def is_true(seed):
        sampler = optuna.samplers.RandomSampler(seed=seed)
        study = optuna.create_study(sampler=sampler, direction=["minimize", "maximize"][sign < 0])
        study.optimize(lambda t: sign * steepened(np.sum((point(t, 6) - 0.4) ** 2) + floor), 60)
        allowed = sign * (study.best_value - get_contraction(study).plausible().best_case)
        return 1 <= allowed / (sign * study.best_value - steepened(floor)) < 30

    assert for_most_seeds(is_true, 25)
