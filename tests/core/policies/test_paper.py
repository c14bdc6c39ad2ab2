from itertools import pairwise

import numpy as np
import pytest

from benchmarks import functions
from optuna_contraction import get_contraction
from optuna_contraction.core.sets.region import Region
from optuna_contraction.report.snapshot import Snapshot
from tests.helpers import SEED, SEEDS, bowl, for_most_seeds, median, records_of, run, runs


@pytest.fixture(scope="module")
def on_branin():
    return runs(functions.BRANIN, 150, method="paper", confidence=3.5, max_contractions=7)


@pytest.mark.studies
def test_the_papers_sets_keep_branins_three_minimisers(on_branin):
    contractions = [get_contraction(study) for study in on_branin]
    minimisers = [{"x0": a, "x1": b} for a, b in functions.BRANIN.minimisers]
    assert median(len(c.stages) for c in contractions) >= 5
    assert median(sum(map(c.contains, minimisers)) for c in contractions) == 3
    assert median(len(c.basins()) for c in contractions) == 3


@pytest.mark.parametrize("index", range(len(SEEDS)))
@pytest.mark.studies
def test_the_papers_sets_are_nested_and_hold_the_later_trials(index, on_branin):
    study = on_branin[index]
    snapshot = Snapshot(study)
    points, cuts = np.random.default_rng(SEED).random((20_000, 2)), snapshot.region.cuts
    masks = [Region(snapshot.seen.domain, cuts[:k]).contains(points) for k in range(len(cuts) + 1)]
    for outer, inner in pairwise(masks):
        assert not (inner & ~outer).any()
        assert inner.sum() < outer.sum()
    for k, cut in enumerate(cuts, start=1):
        later = snapshot.seen.points[cut.number :]
        assert Region(snapshot.seen.domain, cuts[:k]).contains(later).all()


def test_the_paper_method_follows_its_knobs():
    knobs = {"n_explore": 3, "min_rounds": 2, "omega": 0.5, "max_contractions": 3}
    study = run(bowl, 90, method="paper", confidence=2, **knobs)
    stages = get_contraction(study).stages
    assert len(stages) == 3
    for stage in stages:
        best = min(trial.value for trial in study.trials[: stage.trial_number])
        assert stage.passed_error_test
        assert stage.error_bound <= 0.5 * (stage.threshold - best)
    for earlier, later in pairwise(stage.trial_number for stage in stages):
        assert (later - earlier) % 4 == 0
        assert later - earlier >= 2 * 4
    kinds = [entry["kind"] for entry in records_of(study) if entry["kind"] != "startup"]
    assert kinds[:8] == ["farthest", "farthest", "farthest", "minimiser"] * 2


@pytest.mark.studies
def test_the_papers_cuts_remove_volume_on_a_funnel_in_a_plateau():
    knobs = {"n_explore": 4, "min_rounds": 3, "confidence": 4}

    def holds(seed):
        study = run(functions.ackley(4), 200, method="paper", seed=seed, **knobs)
        stages = get_contraction(study).stages
        return len(stages) >= 2 and stages[-1].volume < 0.9 ** len(stages)

    assert for_most_seeds(holds, 7)
