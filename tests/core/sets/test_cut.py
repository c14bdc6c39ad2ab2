from dataclasses import replace

import numpy as np
import pytest

from optuna_contraction.core.gp.models import Models
from optuna_contraction.core.sets import cut
from optuna_contraction.study.history import History
from tests.helpers import SEED, bowl, run_with


@pytest.fixture(scope="module")
def first_cut():
    history = History((1.0,))
    history.update(run_with(lambda report: report.stages, bowl, 40).trials)
    seen = history.table(history.distributions()).seen
    decisions = (record.proposal.decision for record in history.records.values())
    first = next(decision for decision in decisions if decision and decision.boundary)
    return seen, Models(seen, first.fit), first.boundary


def test_beyond_its_reach_a_cut_leads_to_its_centre_whatever_the_model_says(first_cut):
    seen, models, boundary = first_cut
    features = seen.domain.embed(np.random.default_rng(SEED).random((500, seen.domain.dim)))
    radii = np.linalg.norm(models.objectives.whiten(features), axis=1)
    means = models.objectives.mean(features)
    reach, threshold = np.median(radii), np.quantile(means, 0.3)
    made = cut.Cut(0, models, replace(boundary, reach=reach, thresholds=np.array([[threshold]])))
    excess, beyond = made.excess(features), radii > reach
    np.testing.assert_array_equal(made.keeps(features), ~beyond & (means[:, 0] <= threshold))
    np.testing.assert_array_equal(np.argsort(excess[beyond]), np.argsort(radii[beyond]))
    assert excess[beyond].min() > excess[~beyond].max()


def test_rows_judged_in_blocks_get_the_verdicts_of_their_points(monkeypatch, first_cut):
    monkeypatch.setattr(cut, "_BLOCK", 7)
    seen, models, boundary = first_cut
    fresh = cut.Cut(0, models, boundary)
    excess = fresh.excess(seen.features)
    clear = np.flatnonzero(np.abs(excess) > 1e-6)  # A threshold can be a trial's own value.
    assert 0 < (excess[clear] < 0).sum() < len(clear)
    for rows in (clear[::3], clear[::-1]):
        np.testing.assert_array_equal(fresh.keeps_rows(seen, rows), excess[rows] < 0)
