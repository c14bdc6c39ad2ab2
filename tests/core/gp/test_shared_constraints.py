import numpy as np
import pytest

from optuna_contraction.core.gp.constraints import SHARED, margins_by_source, to_share
from tests.helpers import SEED


def table(n_columns):
    """Every column is violated somewhere. In row 0 the slack grows with the column."""
    signs = np.random.default_rng(SEED).permuted(np.tile([[-1.0], [1.0]], (5, n_columns)), axis=0)
    return np.vstack([-np.linspace(0.01, 0.9, n_columns), signs])


def units(n_columns):
    return 10 ** np.random.default_rng(SEED).uniform(-6, 6, n_columns)


@pytest.mark.parametrize(("dim", "n_models"), [(2, 16), (50, 16), (100, 8), (500, 4)])
def test_those_with_most_slack_share_a_model_whatever_their_units(dim, n_models):
    constraints = table(30)[:, ::-1] * units(30)
    shared = to_share(constraints, 0, dim)
    assert shared == tuple(range(31 - n_models))
    assert set(margins_by_source(constraints, shared)) == {SHARED, *range(31 - n_models, 30)}


def test_a_constraint_that_was_never_violated_takes_no_place():
    constraints = np.hstack([np.zeros((11, 9)), table(16)])
    assert to_share(constraints, 0, 2) == ()
    assert set(margins_by_source(constraints, ())) == set(range(9, 25))


def test_the_shared_margin_has_no_units_and_is_positive_where_any_is():
    constraints = np.random.default_rng(SEED).normal(-1, 1, (200, 5))
    constraints[:, 0] = constraints[:, 0] > 0
    constraints[:, 1] = np.maximum(constraints[:, 1], 0)
    constraints[::3, 2], constraints[7, 3], constraints[9] = np.nan, np.inf, np.nan
    plain, scaled = (
        margins_by_source(constraints * unit, tuple(range(5)))[SHARED] for unit in (1, units(5))
    )
    np.testing.assert_allclose(plain, scaled)
    assert np.flatnonzero(~np.isfinite(plain)).tolist() == [9]
    assert (np.delete(plain > 0, 9) == np.delete((constraints > 0).any(axis=1), 9)).all()
    assert (plain != 0).all()


def test_without_a_list_the_fourth_and_later_share_their_plain_maximum():
    constraints = table(6) * np.arange(1, 7)
    margins = margins_by_source(constraints, None)
    expected = [*constraints.T[:3], constraints[:, 3:].max(axis=1)]
    assert list(margins) == [0, 1, 2, 3]
    np.testing.assert_array_equal(list(margins.values()), expected)
    assert to_share(table(4), 0, 2) is None
