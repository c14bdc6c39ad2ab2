"""Even samples under linear restrictions, against distributions that are known."""

import itertools
from collections import Counter

import numpy as np
import pytest

from optuna_contraction.core.sets.measure import uniform
from optuna_contraction.core.space.axis import Axis
from optuna_contraction.core.space.domain import Domain
from tests.helpers import SEED


def drawn(rows, axis=None, count=3000):
    rows = np.array(rows, dtype=float)
    axes = (axis or Axis(0.0, 1.0),) * (rows.shape[1] - 1)
    domain = Domain(axes, linear=tuple(map(tuple, rows.tolist())))
    points = uniform(domain, count, np.random.default_rng(SEED))
    assert points.shape == (count, domain.dim)
    assert domain.admits(domain.snap(points)).all()
    assert 0 <= points.min() <= points.max() <= 1
    return domain.values(points)


@pytest.mark.parametrize("dim", [2, 8, 30])
def test_a_simplex(dim):
    points = drawn([[1] * (dim + 1)]) * (dim + 1)
    assert points.mean(axis=0) == pytest.approx(1, abs=0.15)
    assert points.var(axis=0).mean() == pytest.approx(dim / (dim + 2), rel=0.12)


@pytest.mark.parametrize("dim", [3, 12])
def test_a_thin_slab(dim):
    points = drawn([[1] * (dim + 1), [-1] * dim + [-0.999]]) * dim
    assert points.mean(axis=0) == pytest.approx(1, abs=0.15)
    assert points.var(axis=0).mean() == pytest.approx((dim - 1) / (dim + 1), rel=0.15)


def test_values_in_order():
    points = drawn(np.column_stack([np.eye(9, 10) - np.eye(9, 10, 1), np.zeros(9)]))
    ranks = np.arange(1, 11)
    assert points.mean(axis=0) == pytest.approx(ranks / 11, abs=0.03)
    assert points.var(axis=0) == pytest.approx(ranks * ranks[::-1] / (121 * 12), rel=0.35)


def test_integers_with_a_fixed_sum():
    """A value v of 0 to 4 has the coordinate (v + 0.5) / 5, so a sum of 4 is at 1.1."""
    rows = [[1, 1, 1, 1.1 + 1e-9], [-1, -1, -1, -1.1 + 1e-9]]
    counts = Counter(map(tuple, drawn(rows, Axis(0.0, 4.0, step=1.0)).tolist()))
    assert set(counts) == {c for c in itertools.product(range(5), repeat=3) if sum(c) == 4}
    assert 100 < min(counts.values()) <= max(counts.values()) < 330


def test_restrictions_that_leave_nothing_are_named():
    with pytest.raises(ValueError, match="no point that keeps"):
        drawn([[1, 1, -0.1]])
