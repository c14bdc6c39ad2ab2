import math

import numpy as np
import optuna
import pytest

from optuna_contraction import ContractionSampler
from optuna_contraction.study.history import History
from tests.helpers import SEED, bowl, run


def table_of(trials, distributions=None):
    history = History((1.0,))
    history.update(trials)
    return history.table(distributions or history.distributions())


def test_trials_at_another_value_of_what_is_now_a_constant_never_count_as_the_best():
    study = run(lambda t: t.suggest_float("x", 0, 1) + t.suggest_int("k", 0, 5), 8)
    study.optimize(lambda t: t.suggest_float("x", 0, 1) + t.suggest_int("k", 3, 3), 3)
    same = [trial.params["k"] == 3 for trial in study.trials]
    assert table_of(study.trials).seen.eligible.tolist() == same


def test_a_running_trial_is_pending_at_its_fixed_values_and_else_at_its_proposal():
    study = run(bowl, 3)
    study.enqueue_trial({"y": 1.0})
    study.ask().suggest_float("x", -2, 2)
    study.enqueue_trial({"y": -1.0})
    study.ask()
    (x, y), (_, fixed) = table_of(study.trials).pending(own_number=5)
    assert fixed == 0.25
    assert (4 * x - 2, y) == pytest.approx((study.trials[3].params["x"], 0.75))


def test_constraints_keep_their_columns_by_name():
    study = optuna.create_study(
        sampler=ContractionSampler(
            seed=SEED, constraints_func=lambda t: [7.0, -1.0][: 1 + t.number]
        )
    )
    study.optimize(bowl, n_trials=2)
    np.testing.assert_array_equal(table_of(study.trials).seen.constraints, [[7, math.nan], [7, -1]])


def test_trials_from_before_a_parameter_was_added_never_count_as_the_best():
    study = run(lambda trial: trial.suggest_float("x", 0, 1), 5)
    study.optimize(lambda t: 2 + t.suggest_float("x", 0, 1) + t.suggest_float("y", 0, 1), 5)
    assert table_of(study.trials).seen.eligible.tolist() == [False] * 5 + [True] * 5
