from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from optuna_contraction.core.space.axis import Axis
from optuna_contraction.core.space.branches import branches_of
from optuna_contraction.core.space.conditions import Condition, Term
from optuna_contraction.core.space.domain import Domain


def among(parent, size, *choices):
    return Term(parent, tuple((k / size, (k + 1) / size) for k in choices))


def forked(*owned):
    """Axis 0 chooses one of the given sets of axes."""
    size, dim = len(owned), max(map(max, filter(None, owned))) + 1
    users = {j: [k for k, axes in enumerate(owned) if j in axes] for j in range(1, dim)}
    conditions = [Condition((j,), (among(0, size, *u),)) for j, u in users.items() if len(u) < size]
    return Domain((Axis.choices(size), *[Axis(0.0, 1.0)] * (dim - 1)), tuple(conditions))


def layout(domain):
    return sorted((b.choices.tolist(), b.axes.tolist()) for b in branches_of(domain))


@pytest.mark.parametrize(
    ("owned", "expected"),
    [
        ([{1}, {2, 3}], [([0], [1]), ([1], [2, 3])]),
        ([set(), {1}], [([0], []), ([1], [1])]),
        ([{1, 2}, {1, 3, 4}], []),
        ([{1}, {1, 2}, {2}], []),
        ([{1, 2}, {4}, {1, 2, 3}], [([0, 2], [0, 1, 2, 3]), ([1], [4])]),
        ([set(), {1}, set()], [([0, 2], [0]), ([1], [1])]),
    ],
)
def test_choices_are_apart_unless_they_share_an_axis(owned, expected):
    assert layout(forked(*owned)) == expected


def test_a_nested_choice_stays_inside_its_branch_and_a_dropped_axis_is_in_none():
    axes = (Axis.choices(2), Axis.choices(2), *[Axis(0.0, 1.0)] * 3)
    conditions = (
        Condition((1,), (among(0, 2, 0),)),
        Condition((3,), (among(0, 2, 1),)),
        Condition((2,), (among(1, 2, 1),)),
        Condition((4,), (Term(4, ()),)),
    )
    domain = Domain(axes, conditions)
    assert layout(domain) == [([0], [1, 2]), ([1], [3])]
    (nested,) = (b for b in branches_of(domain) if 1 in b.axes)
    assert nested.domain.conditions == (Condition((1,), (among(0, 2, 1),)),)


def test_a_count_of_layers_is_no_fork():
    domain = forked({1}, {2})
    assert not layout(replace(domain, axes=(Axis(1.0, 2.0, step=1.0), *domain.axes[1:])))


@given(st.lists(st.sets(st.integers(1, 8), max_size=4), min_size=2, max_size=6).filter(any))
def test_the_branches_tile_the_space_and_see_the_same_active_axes(owned):
    domain, rng = forked(*owned), np.random.default_rng(0)
    points = domain.deactivate(domain.snap(rng.random((40, domain.dim))))
    branches = branches_of(domain)
    assert (sum(branch.holds(points) for branch in branches) == np.full(40, bool(branches))).all()
    for branch in branches:
        inside = points[branch.holds(points)]
        lowered = branch.lowered(inside)
        filled = np.nan_to_num(lowered, nan=0.5)
        np.testing.assert_array_equal(branch.domain.deactivate(filled), lowered)
        for point, own in zip(inside, filled, strict=True):
            np.testing.assert_allclose(domain.deactivate(branch.lifted(own, rng)[None])[0], point)
