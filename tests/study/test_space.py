import math

import pytest
from optuna.distributions import CategoricalDistribution, FloatDistribution, IntDistribution

from optuna_contraction.study.ranges import RangeHistory
from optuna_contraction.study.space import axis_of, to_parameter


@pytest.mark.parametrize(
    ("distribution", "number", "expected"),
    [
        (IntDistribution(3, 23, step=5), 14.9, 13),
        (IntDistribution(3, 23, step=5), 40.0, 23),
        (IntDistribution(3, 23, step=5), -40.0, 3),
        (FloatDistribution(0.1, 0.9, step=0.1), 0.31, 0.3),
        (FloatDistribution(0.1, 0.9, step=0.1), 7.0, 0.9),
        (FloatDistribution(0.1, 0.9, step=0.1), -7.0, 0.1),
    ],
)
def test_a_number_becomes_the_nearest_value_of_the_grid(distribution, number, expected):
    assert repr(to_parameter(distribution, number)) == repr(expected)


def current_range(uses):
    history = RangeHistory()
    for number, distribution in uses:
        history.add(number, distribution)
    return history.current()


def test_a_range_that_was_changed_is_the_newest_whenever_its_trial_finished():
    old, new = FloatDistribution(0, 9), FloatDistribution(2, 3)
    assert current_range([(0, old), (2, new), (1, old)]) == new


@pytest.mark.parametrize("kind", [FloatDistribution, IntDistribution])
@pytest.mark.parametrize("lowest", [0, 1])
def test_a_range_that_keeps_changing_is_searched_over_its_hull(kind, lowest):
    uses = [kind(lowest, 5), kind(2, 9, log=True), kind(3, 4, log=True), kind(2, 6, log=True)]
    assert current_range(enumerate(uses)) == kind(lowest, 9, log=lowest > 0)
    assert current_range(enumerate(uses[:3])) == uses[2]


@pytest.mark.parametrize(
    ("choices", "ranks"),
    [
        ([64, 16, 0.5, 32], (3, 1, 0, 2)),
        ([16, 32], ()),
        ([None, 32, 16], (2, 1, 0)),
        ([None, 16], ()),
        ([None, True, False], ()),
        ([None, "auto", 16, 32], ()),
        ([16, 32, math.nan], ()),
        (["16", "32", "64"], ()),
    ],
)
def test_three_or_more_numbers_have_an_order_with_none_as_the_largest(choices, ranks):
    assert axis_of(CategoricalDistribution(choices)).ranks == ranks
