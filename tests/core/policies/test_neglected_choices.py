"""No choice or branch is dropped early, whether branches are searched apart or together."""

from collections import Counter

import numpy as np
import pytest

from tests.grounds import floats, rough, smooth
from tests.helpers import SEED, for_most_seeds, median, reaches, run, runs


@pytest.fixture(params=["apart", "together"])
def sharing(request):
    """Gives an objective's branches one parameter in common, or none. That picks the method."""

    def share(objective):
        if request.param == "apart":
            return objective
        return lambda trial: objective(trial) + 0.01 * floats(trial, "s")[0]

    return share


@pytest.mark.studies
def test_a_small_branch_that_is_good_in_one_spot_alone_is_soon_found_out(sharing):
    @sharing
    def objective(trial):
        model = trial.suggest_categorical("model", ["fussy", "easy", "poor"])
        if model == "fussy":
            return 1 - np.exp(-((floats(trial, "u")[0] - 0.75) ** 2) / 0.03)
        names, level = ("abcde", 0.2) if model == "easy" else ("vw", 0.6)
        return level + 0.3 * float(((floats(trial, names) - 0.4) ** 2).sum())

    assert reaches(0.19, objective, 30, n_seeds=45)  # Seven runs in ten do.


@pytest.mark.studies
def test_a_branch_that_starts_badly_is_not_dropped(sharing):
    @sharing
    def objective(trial):
        if trial.suggest_categorical("model", ["easy", "fussy"]) == "easy":
            return 1 + 0.2 * rough(trial)
        return 8 * float(((floats(trial, "uv") - 0.85) ** 2).sum())

    studies = runs(objective, 50)
    for study in studies:
        assert sum(trial.params["model"] == "fussy" for trial in study.trials) >= 5
    assert median(study.best_value for study in studies) < 0.5


@pytest.mark.studies
def test_every_branch_gets_its_trials_however_bad_it_looks(sharing):
    @sharing
    def objective(trial):
        model = trial.suggest_categorical("model", ["good", "bad", "worse"])
        return rough(trial) if model == "good" else len(model) + floats(trial, [model])[0]

    def fewest(study):
        return min(Counter(trial.params["model"] for trial in study.trials).values())

    assert for_most_seeds(lambda seed: fewest(run(objective, 40, seed=seed)) >= 8, 21)


@pytest.mark.parametrize("with_own_parameters", [True, False])
@pytest.mark.studies
def test_a_choice_within_a_branch_gets_the_trials_meant_for_it(with_own_parameters):
    def objective(trial):
        value = smooth(trial)
        if trial.suggest_categorical("model", ["tree", "network"]) == "tree":
            return value + 0.3
        solver = trial.suggest_categorical("solver", ["good", "worse", "hopeless"])
        return value + len(solver) - 4 + 0.1 * floats(trial, [solver] * with_own_parameters).sum()

    def audited_trees(seed):
        study = run(objective, 0, seed=seed)
        for number, point in enumerate(np.random.default_rng(seed).random((30, 4))):
            solver = {0: "worse", 1: "hopeless"}.get(number, "good")
            model = "network" if number < 20 else "tree"
            numbers = dict(zip("abcd", point, strict=True))
            study.enqueue_trial({"model": model, "solver": solver, **numbers})
        study.optimize(objective, n_trials=42)
        audits = [t for t in study.trials if t.user_attrs.get("contraction_kind") == "audit"]
        return sum(trial.params["model"] == "tree" for trial in audits)

    assert for_most_seeds(lambda seed: audited_trees(seed) == 0)


@pytest.mark.studies
def test_a_branch_that_is_behind_improves_on_its_own_best(sharing):
    @sharing
    def objective(trial):
        if trial.suggest_categorical("model", ["good", "bad"]) == "good":
            return rough(trial)
        return 5 + float(((floats(trial, "uvw") - [0.3, 0.6, 0.4]) ** 2).sum())

    def gaps(seed):
        trials = run(objective, 30, seed=seed).trials
        return [trial.value - 5 for trial in trials if "u" in trial.params][2:]

    # Guesses that try to beat the other branch give about 0.5.
    assert median(gap for i in range(9) for gap in gaps(SEED + i)) < 0.39


@pytest.mark.studies
def test_a_branch_last_tried_long_ago_still_gets_its_trials(sharing):
    @sharing
    def objective(trial):
        if trial.suggest_categorical("model", ["good", "bad"]) == "good":
            return rough(trial)
        return 5 + floats(trial, "u")[0]

    study = run(objective, 0)
    for number, point in enumerate(np.random.default_rng(SEED).random((100, 6))):
        model = "bad" if number < 3 else "good"
        study.enqueue_trial({"model": model, **dict(zip("abcdus", point, strict=True))})
    study.optimize(objective, n_trials=125)
    assert sum(trial.params["model"] == "bad" for trial in study.trials) >= 8


@pytest.mark.studies
def test_a_plain_choice_gets_three_trials_however_bad_it_looks():
    def objective(trial):
        return smooth(trial) + 3 * (trial.suggest_categorical("kind", list("pqrs")) != "p")

    def third_trials(seed):
        counts = Counter(trial.params["kind"] for trial in run(objective, 55, seed=seed).trials)
        return sum(count >= 3 for count in counts.values())

    assert for_most_seeds(lambda seed: third_trials(seed) == 4, 5)
