import math
from functools import partial

import numpy as np
import optuna
import pytest
from optuna.pruners import ThresholdPruner
from optuna.trial import TrialState

from optuna_contraction import get_contraction
from optuna_contraction.study.pruning import Forecaster
from tests.helpers import bowl, median, median_best, params_of, records_of, run, runs, share, xy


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


@pytest.mark.studies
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


def forecasts_of(curves, sign=1):
    """For (intermediate values, final value or None) pairs: by number, the minimised forecast."""
    forecaster = Forecaster(sign)
    for number, (steps, final) in enumerate(curves):
        state = TrialState.PRUNED if final is None else TrialState.COMPLETE
        trial = optuna.create_trial(
            state=state, value=final, intermediate_values=dict(enumerate(steps))
        )
        trial.number = number
        forecaster.add(trial)
    return {n: f for pair in forecaster.forecasts() for n, f in zip(*pair, strict=True)}


@pytest.mark.parametrize(
    ("curves", "sign", "expected"),
    [
        ([([3], None), ([5], None)], 1, {0: 3, 1: 5}),
        ([([3], None), ([5], None)], -1, {0: -3, 1: -5}),
        ([([7, 2], None), ([9], None)], 1, {0: 2, 1: 4}),
        ([([7, 2], 10), ([9], None)], 1, {1: 12}),
        ([([7, 2], 10), ([9], None)], -1, {1: -8}),  # The pruner stops high values.
        ([([math.nan, 2], 10), ([9], None)], 1, {1: math.nan}),
        # A pruner that goes by the direction stops the best trial.
        ([*(([k], 1 - k / 10) for k in range(2, 7)), ([1], None)], -1, {5: -0.9}),
    ],
)
def test_forecasts_from_few_curves_and_against_the_direction(curves, sign, expected):
    assert forecasts_of(curves, sign) == pytest.approx(expected, nan_ok=True)


def ball(trial):
    return sum((trial.suggest_float(f"x{i}", 0, 1) - 0.2) ** 2 for i in range(4))


def reporting(trial, final):
    loss = ball(trial)
    trial.report(loss, 0)
    if trial.should_prune():
        raise optuna.TrialPruned
    return final(loss)


@pytest.mark.parametrize(("direction", "sign"), [("minimize", 1), ("maximize", -1)])
@pytest.mark.studies
def test_it_finds_its_way_to_a_first_completed_trial(direction, sign):
    options = {"pruner": ThresholdPruner(upper=0.02), "direction": direction}
    studies = runs(lambda t: reporting(t, lambda loss: sign * loss), 45, **options)
    assert median(share(study.trials, TrialState.COMPLETE) for study in studies) > 0.3


@pytest.mark.studies
@pytest.mark.parametrize("method", ["adaptive", "paper"])
def test_where_every_trial_is_pruned_it_searches_but_claims_nothing(method):
    pruner = ThresholdPruner(upper=-1)
    studies = runs(lambda t: reporting(t, float), 45, pruner=pruner, method=method)
    assert median(min(t.intermediate_values[0] for t in s.trials) for s in studies) < 2e-3
    assert not any("cut" in entry.get("decision", {}) for entry in records_of(studies[0]))
    assert "Best trial: none yet" in str(get_contraction(studies[0]))


def test_a_reported_loss_guides_the_search_for_the_highest_accuracy():
    def objective(trial, sign):
        loss = ball(trial)
        trial.report(sign * loss, 0)
        if loss > 0.4 and trial.number:
            raise optuna.TrialPruned
        return 1 - loss

    along, against = (run(partial(objective, sign=s), 30, direction="maximize") for s in (-1, 1))
    assert share(against.trials, TrialState.PRUNED) > 0
    assert params_of(against) == params_of(along)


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
