import numpy as np

from optuna_contraction.core.gp.models import Models
from optuna_contraction.core.sets import cut
from optuna_contraction.study.history import History
from tests.helpers import bowl, run_with


def test_rows_judged_in_blocks_get_the_verdicts_of_their_points(monkeypatch):
    monkeypatch.setattr(cut, "_BLOCK", 7)
    history = History((1.0,))
    history.update(run_with(lambda report: report.stages, bowl, 40).trials)
    seen = history.table(history.distributions()).seen
    decisions = (record.proposal.decision for record in history.records.values())
    first = next(decision for decision in decisions if decision and decision.boundary)
    fresh = cut.Cut(0, Models(seen, first.fit), first.boundary)
    excess = fresh.excess(seen.features)
    clear = np.flatnonzero(np.abs(excess) > 1e-6)  # A threshold can be a trial's own value.
    assert 0 < (excess[clear] < 0).sum() < len(clear)
    for rows in (clear[::3], clear[::-1]):
        np.testing.assert_array_equal(fresh.keeps_rows(seen, rows), excess[rows] < 0)
