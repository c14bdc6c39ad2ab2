import numpy as np
import pytest

from optuna_contraction.core.space.axis import Axis
from optuna_contraction.core.space.conditions import learn_conditions
from optuna_contraction.core.space.domain import Domain
from tests.helpers import SEED

AXES = (Axis.choices(3), Axis.choices(2), Axis(1, 4, step=1.0), Axis(0, 1), Axis(0, 1))
POINTS = Domain(AXES).snap(np.random.default_rng(SEED).random((2000, 5)))


def is_active(conditions):
    return ~np.isnan(Domain(AXES, conditions).deactivate(POINTS)[:, 4])


@pytest.mark.parametrize(
    "rule",
    [
        lambda p: np.abs(p[:, 0] - 0.5) > 0.2,
        lambda p: p[:, 2] > 0.5,
        lambda p: (p[:, 0] < 0.3) & (p[:, 1] > 0.5),
        lambda p: p[:, 3] > 0.4,
    ],
    ids=["two choices", "a count", "two parents", "a float"],
)
def test_a_learnt_condition_predicts_new_points(rule):
    seen = POINTS[:1000].copy()
    seen[~rule(seen), 4] = np.nan
    conditions, outdated = learn_conditions(AXES, seen, np.ones(len(seen), dtype=bool))
    predicted = is_active(conditions)[1000:]
    assert (predicted == rule(POINTS[1000:])).mean() > 0.98
    assert not outdated.any()


@pytest.mark.parametrize("added", [True, False])
def test_an_added_or_dropped_parameter_outdates_the_earlier_rows(added):
    seen = POINTS[:60].copy()
    seen[slice(0, 40) if added else slice(40, 60), 4] = np.nan
    conditions, outdated = learn_conditions(AXES, seen, np.ones(len(seen), dtype=bool))
    assert outdated.tolist() == [True] * 40 + [False] * 20
    assert (is_active(conditions) == added).all()


@pytest.mark.parametrize("own_is_whole", [True, False])
def test_a_branch_whose_trials_all_stop_early_shows_in_the_conditions(own_is_whole):
    seen, own = POINTS[:60].copy(), POINTS[:, 1] > 0.5
    seen[~own[:60], 4] = np.nan
    conditions, outdated = learn_conditions(AXES, seen, own[:60] == own_is_whole)
    assert (is_active(conditions) == own).all()
    assert not outdated.any()


@pytest.mark.parametrize("stopped", [np.arange(200) % 3 == 0, np.arange(200) < 5])
def test_a_parameter_that_stopped_trials_did_not_reach_has_no_condition(stopped):
    seen = POINTS[:200].copy()
    seen[stopped, 4] = np.nan
    conditions, outdated = learn_conditions(AXES, seen, ~stopped)
    assert not conditions
    assert not outdated.any()


@pytest.mark.parametrize("added", [True, False])
def test_a_parameter_added_to_or_dropped_from_one_branch_outdates_that_branch_alone(added):
    seen, own, later = POINTS[:200].copy(), POINTS[:, 1] > 0.5, np.arange(200) >= 100
    seen[~own[:200] | (later != added), 4] = np.nan
    conditions, outdated = learn_conditions(AXES, seen, np.ones(200, dtype=bool))
    assert (is_active(conditions) == (own & added)).all()
    assert (outdated == (own[:200] & ~later)).all()
