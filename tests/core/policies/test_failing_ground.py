"""The search learns where trials fail, although a failure tells nothing of the objective."""

import math

import numpy as np
import optuna
import pytest

from optuna_contraction.core.gp.models import Targets, training_set
from optuna_contraction.core.policies.adaptive.refitting import models_for
from optuna_contraction.study.history import History
from tests.helpers import SEED, bowl, constrain, for_most_seeds, foreign, run


def boosting(trial):
    """More rounds are better, but only the linear booster has the memory for many."""
    booster = trial.suggest_categorical("booster", ["tree", "linear"])
    rounds = trial.suggest_int("rounds", 5, 60)
    rate, penalty = trial.suggest_float("rate", 0, 1), trial.suggest_float("penalty", 0, 1)
    loss = 1 / rounds + (rate - 0.6) ** 2 + penalty / 100 + math.sin(999 * (rate + penalty)) / 1000
    if booster == "linear":
        return loss
    depth = trial.suggest_int("depth", 1, 7)
    loss += sum(trial.suggest_float(name, 0, 1) for name in "abcd") / 100
    return math.nan if rounds * depth > 30 else loss


def n_failed(trials):
    return sum(trial.value is None for trial in trials)


def models_of(study):
    """Of all trials, refitted several times as in a search."""
    history = History((1.0,))
    history.update(study.trials)
    seen, rng = history.table(history.distributions()).seen, np.random.default_rng(SEED)
    targets, fits = Targets(seen, training_set(seen, np.arange(len(seen)))), []
    for _ in range(8):
        models = models_for(targets, fits, True, rng)[0]
        fits = [models.fit]
    return seen, models


@pytest.mark.studies
def test_it_stops_trying_large_trees():
    assert for_most_seeds(lambda seed: n_failed(run(boosting, 70, seed=seed).trials[30:]) <= 9, 5)


@pytest.mark.studies
def test_a_converged_search_does_not_turn_to_a_choice_that_always_fails():
    def objective(trial):
        solver = trial.suggest_categorical("solver", list("abcd"))
        loss = sum((trial.suggest_float(name, 0, 1) - 0.4) ** 2 for name in "xyz")
        return math.nan if solver == "b" else loss + (solver != "d") / 20

    assert for_most_seeds(lambda seed: n_failed(run(objective, 70, seed=seed).trials) <= 6)


def flagged(trial):
    loss = boosting(trial)
    constrain(trial, float(math.isnan(loss)))
    return 0.0 if math.isnan(loss) else loss


@pytest.mark.parametrize("objective", [boosting, flagged])
def test_no_model_vouches_for_settings_that_fail(objective):
    def misled(seed):
        study = foreign(objective, 230, optuna.samplers.RandomSampler, seed)
        early = optuna.create_study()
        early.add_trials(study.trials[:30])
        seen, models = models_of(study)[0], models_of(early)[1]
        chances = np.exp(models.log_feasibility(seen.features[30:]))
        return ~seen.eligible[30:] & (chances > 0.999)

    assert np.mean([misled(SEED + i) for i in range(8)]) < 0.003


def test_failures_around_the_best_trial_do_not_open_their_ground():
    """Then each would invite the next."""
    study, rng = optuna.create_study(), np.random.default_rng(SEED)
    places = [*rng.uniform(-2, 0, (20, 2)), (0.7, -0.4), *rng.normal((0.7, -0.4), 0.01, (12, 2))]
    for x, y in places:
        study.enqueue_trial({"x": float(x), "y": float(y)})
    study.optimize(lambda t: bowl(t) + (math.nan if t.number > 20 else 0), len(places))
    seen, models = models_of(study)
    assert (models.doubt(seen.features[seen.failed]) > 0).all()


def test_failures_at_random_leave_ground_open_however_many_they_are():
    def is_mostly_open(seed):
        rng = np.random.default_rng(seed)

        def objective(trial):
            return bowl(trial) + (math.nan if rng.random() < 0.7 else 0)

        seen, models = models_of(foreign(objective, 80, optuna.samplers.RandomSampler, seed))
        return np.mean(models.doubt(seen.features) <= 0) > 0.25

    assert for_most_seeds(is_mostly_open, 5)
