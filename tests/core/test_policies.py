import subprocess
import sys
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

from benchmarks import functions
from optuna_contraction import core, get_contraction
from optuna_contraction.core.sets.region import Region
from optuna_contraction.report.snapshot import Snapshot
from tests.helpers import bowl, records_of, run


@pytest.mark.parametrize("seed", range(3))
def test_the_papers_sets_are_nested_and_keep_branins_three_minimisers(seed):
    study = run(
        functions.BRANIN, 130, seed=seed, method="paper", confidence=3.5, max_contractions=7
    )
    contraction = get_contraction(study)
    assert len(contraction.stages) >= 5
    assert all(contraction.contains({"x0": a, "x1": b}) for a, b in functions.BRANIN.minimisers)
    assert len(contraction.basins()) == 3

    snapshot = Snapshot(study)
    points, cuts = np.random.default_rng(0).random((20_000, 2)), snapshot.region.cuts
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


@pytest.mark.parametrize("method", ["adaptive", "paper"])
def test_a_lower_percentile_cuts_deeper(method):
    def first_volume(percentile):
        study = run(bowl, 50, method=method, percentile=percentile, confidence=1)
        return get_contraction(study).stages[0].volume

    assert first_volume(30) < first_volume(90)


@pytest.mark.parametrize("limit", [0, 2])
def test_the_default_keeps_to_max_contractions(limit):
    study = run(bowl, 60, max_contractions=limit)
    contraction = get_contraction(study)
    assert len(contraction.stages) == limit
    start = max((stage.trial_number for stage in contraction.stages), default=0)
    assert all(contraction.contains(trial.params) for trial in study.trials[start:])
    assert study.best_value < 1e-6


def test_the_default_follows_n_explore_and_min_rounds():
    def n_farthest(study):
        return sum(entry["kind"] == "farthest" for entry in records_of(study))

    function = functions.rosenbrock(3)
    plain = run(function, 70)
    assert n_farthest(run(function, 70, n_explore=4)) > 2 * n_farthest(plain) > 0
    cuts = [s.trial_number for s in get_contraction(run(function, 120, min_rounds=2)).stages]
    assert min(np.diff(cuts)) >= 2 * 10


@pytest.mark.parametrize(
    ("function", "n_trials", "gap"),
    [
        (functions.BRANIN, 60, 1e-7),
        (functions.DECEPTIVE, 150, 1e-2),
        (functions.sin2(-4.3), 150, 5e-2),
        (functions.rosenbrock(4), 200, 1e-4),
    ],
)
def test_the_default_finds_the_global_minimum(function, n_trials, gap):
    assert run(function, n_trials).best_value < gap


def test_the_default_solves_a_rotated_ill_conditioned_bowl():
    frame = np.linalg.qr(np.random.default_rng(0).random((4, 4)))[0] * [1, 10, 100, 300]
    function = functions.Function(lambda x: (((x - 0.3) @ frame) ** 2).sum() ** 0.8, [(-1, 1)] * 4)
    assert run(function, 160).best_value < 1e-4


def test_the_core_imports_neither_framework():
    code = f"""
import importlib, pkgutil, sys, types
package = sys.modules["optuna_contraction"] = types.ModuleType("optuna_contraction")
package.__path__ = [{str(Path(core.__file__).parents[1])!r}]
for module in pkgutil.iter_modules([{str(Path(core.__file__).parent)!r}]):
    importlib.import_module("optuna_contraction.core." + module.name)
assert "optuna_contraction.core.adaptive" in sys.modules
assert not {{"optuna", "ax"}} & sys.modules.keys()
"""
    subprocess.run([sys.executable, "-c", code], check=True)


def test_the_papers_cuts_remove_volume_on_a_funnel_in_a_plateau():
    knobs = {"n_explore": 4, "min_rounds": 3, "confidence": 4}
    stages = get_contraction(run(functions.ackley(4), 200, method="paper", **knobs)).stages
    assert len(stages) >= 2
    assert stages[-1].volume < 0.9 ** len(stages)
