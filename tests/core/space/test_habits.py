"""Where a range's parameter is expected to act."""

import numpy as np
import pytest

from optuna_contraction.core.space.axis import Axis
from optuna_contraction.core.space.conditions import Condition, Term
from optuna_contraction.core.space.domain import Domain
from optuna_contraction.core.space.habits import off_centre

UNITS = np.linspace(0, 1, 1001)


def along(axis):
    domain = Domain((Axis.choices(3), axis))
    return np.abs(off_centre(domain, np.column_stack([UNITS[::-1], UNITS]))).sum(axis=1)


@pytest.mark.parametrize(("low", "high", "expected"), [(1e-5, 0.1, 1e-3), (1e-8, 10, 0.046)])
def test_a_rate_is_expected_in_the_middle_and_a_penalty_higher_up(low, high, expected):
    axis = Axis(low, high, log=True)
    assert axis.from_unit(UNITS)[along(axis).argmin()] == pytest.approx(expected, rel=0.03)


@pytest.mark.parametrize("axis", [Axis(0.1, 1), Axis(2, 128, step=1), Axis(8, 512, True, 1)])
def test_no_value_of_a_share_or_a_count_is_off_centre(axis):
    assert not along(axis).any()


@pytest.mark.parametrize("axis", [Axis(1e-5, 0.1, log=True), Axis(1e-8, 10, log=True)])
def test_an_inactive_float_is_never_off_centre(axis):
    domain = Domain((Axis.choices(2), axis), (Condition((1,), (Term(0, ((0.5, 1.0),)),)),))
    inactive, active = off_centre(domain, np.array([[0.25, 0.1], [0.75, 0.1]]))
    assert not inactive.any()
    assert active[1] < -0.39
