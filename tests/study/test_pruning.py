import math

import numpy as np
import optuna
import pytest
from optuna.trial import TrialState

from optuna_contraction import get_contraction
from optuna_contraction.study.pruning import Forecaster
from tests.helpers import bowl, median, median_best, params_of, run, runs, share, xy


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

    studies = runs(objective, 70, pruner=pruner)
    assert median(share(study.trials, TrialState.PRUNED) for study in studies) > 0.1
    assert median_best(studies) < 1e-3
    assert get_contraction(studies[0]).basins()[0].number == studies[0].best_trial.number


def test_pruned_trials_without_a_value_mark_a_poor_region():
    def objective(trial):
        if xy(trial)[0] < 0:
            raise optuna.TrialPruned
        return bowl(trial)

    studies = runs(objective, 60)
    assert median_best(studies) < 1e-3
    assert median(share(study.trials[20:], TrialState.PRUNED) for study in studies) < 0.2


def at_step_3(number, then, finally_=None, sign=1):
    state = TrialState.PRUNED if finally_ is None else TrialState.COMPLETE
    value = None if finally_ is None else sign * finally_
    frozen = optuna.create_trial(state=state, value=value, intermediate_values={3: sign * then})
    frozen.number = number
    return frozen


@pytest.mark.parametrize("sign", [1, -1], ids=["minimize", "maximize"])
def test_a_forecast_is_as_far_behind_at_the_end_as_at_the_pruning(sign):
    forecaster = Forecaster(sign)
    for arguments in [(0, 10.0, 1.0), (1, 30.0, 3.0), (2, 50.0), (3, math.inf)]:
        forecaster.add(at_step_3(*arguments, sign=sign))
    ((numbers, forecasts),) = forecaster.forecasts()
    assert numbers == [2, 3]
    np.testing.assert_allclose(forecasts, [5.0, math.nan])


@pytest.mark.parametrize("thens", [[], [10.0], [10.0, 10.0], [10.0, math.nan]])
def test_no_forecast_without_two_completed_curves_that_differ(thens):
    forecaster = Forecaster(1.0)
    for number, then in enumerate(thens):
        forecaster.add(at_step_3(number, then, float(number)))
    forecaster.add(at_step_3(9, 20.0))
    ((_, forecasts),) = forecaster.forecasts()
    assert np.isnan(forecasts).all()


def test_maximising_with_a_pruner_mirrors_minimising():
    def objective(trial, sign):
        value = bowl(trial)
        trial.report(sign * (value + 1), 0)
        if trial.number > 4 and trial.number % 2:
            raise optuna.TrialPruned
        return sign * value

    low = run(lambda trial: objective(trial, 1), 25)
    high = run(lambda trial: objective(trial, -1), 25, direction="maximize")
    assert params_of(low) == params_of(high)
