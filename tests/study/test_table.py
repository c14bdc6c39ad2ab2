import math

import numpy as np
import optuna
import pytest
from optuna.distributions import FloatDistribution

from optuna_contraction import ContractionSampler
from optuna_contraction.study import record
from optuna_contraction.study.history import History
from tests.helpers import SEED, bowl, run

UNIT = FloatDistribution(0, 1)


def table_of(trials, distributions=None):
    history = History(sign=1.0)
    history.update(trials)
    return history.table(distributions or history.distributions())


def test_a_proposal_that_its_trial_clipped_counts_where_it_was_proposed():
    study = run(lambda trial: trial.suggest_float("x", 0, 1), 3)
    proposed = {}
    for own, enqueued in ((FloatDistribution(-3, -2), None), (FloatDistribution(-3, -2), -2.5)):
        if enqueued is not None:
            study.enqueue_trial({"x": enqueued})
        trial = study.ask()
        study.sampler.sample_relative(study, study.trials[-1], {"x": UNIT})
        trial.suggest_float("x", own.low, own.high)
        frozen = study.tell(trial, 0.0)
        proposed[enqueued] = frozen.system_attrs[record.KEY]["point"][0]
    points = table_of(study.trials, {"x": UNIT}).seen.points[3:, 0]
    assert points == pytest.approx([proposed[None], -2.5])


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
