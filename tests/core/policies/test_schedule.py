"""How the default shares its turns between leaps, audits and the fitted model."""

from types import SimpleNamespace

import numpy as np
import pytest

from optuna_contraction.core.policies.adaptive import schedule, tuning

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
