"""How the default shares its turns between leaps, audits and the fitted model."""

from types import SimpleNamespace

import numpy as np
import pytest

from optuna_contraction.core.policies.adaptive import schedule, tuning
from optuna_contraction.core.space.axis import Axis
from optuna_contraction.core.space.domain import Domain
from optuna_contraction.core.space.observations import Observations
from tests.helpers import SEED

TURNS = [
    SimpleNamespace(ledger=SimpleNamespace(kinds={}), n_racing=n, seen=None) for n in range(2000)
]
LEAPS = np.array([schedule.is_due(turn, tuning.LEAP_SHARE) for turn in TURNS])


def test_every_stretch_of_twenty_turns_has_its_share_of_leaps():
    counts = np.convolve(LEAPS, np.ones(20), "valid")
    assert np.abs(counts - 20 * tuning.LEAP_SHARE).max() <= 2


@pytest.mark.parametrize("state", [1, 2])
def test_audits_take_their_turns_from_leaps_and_other_moves_alike(monkeypatch, state):
    monkeypatch.setattr(schedule, "progress", lambda seen: state)
    free = np.array([schedule.audited_depth(turn, ()) is None for turn in TURNS])
    assert 1 - free.mean() == pytest.approx(tuning.AUDIT_SHARES[state], abs=0.01)
    assert LEAPS[free].mean() == pytest.approx(tuning.LEAP_SHARE, abs=0.03)


def after_a_wait(best_values, n_waited):
    """Trials all over a square: the best ones, which are given, and then only worse ones."""
    rng, best = np.random.default_rng(SEED), np.array(best_values, dtype=float)
    values = np.vstack([best, rng.uniform(1, 2, (n_waited, best.shape[1]))])
    n, domain = len(values), Domain((Axis(0, 1), Axis(0, 1)))
    never = np.zeros(n, dtype=bool)
    points, constraints = rng.random((n, 2)), np.empty((n, 0))
    return Observations(domain, np.arange(n), points, values, never, constraints, never)


@pytest.mark.parametrize(
    "best_values",
    [
        pytest.param([[0.7], [0.6], [0.5]], id="rough ground"),
        pytest.param([[0.5], [0.5], [0.5]], id="plateau"),
        pytest.param([[0.5, 0.7], [0.6, 0.6], [0.7, 0.5]], id="front"),
    ],
)
def test_a_search_in_two_dimensions_has_stalled_after_21_trials_without_a_gain(best_values):
    assert schedule.progress(after_a_wait(best_values, 18)) == 0
    assert schedule.progress(after_a_wait(best_values, 21)) == 1
