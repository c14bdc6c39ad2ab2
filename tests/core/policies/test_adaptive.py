from dataclasses import replace

import numpy as np
import pytest

from benchmarks import functions
from optuna_contraction import get_contraction
from optuna_contraction.core.gp.models import Targets, training_set
from optuna_contraction.core.policies.adaptive.refitting import models_for
from optuna_contraction.study.history import History
from tests.helpers import SEED, bowl, reaches, records_of, run


@pytest.mark.parametrize("method", ["adaptive", "paper"])
@pytest.mark.studies
def test_a_lower_percentile_cuts_deeper(method):
    def first_volume(percentile):
        study = run(bowl, 50, method=method, percentile=percentile, confidence=1)
        return get_contraction(study).stages[0].volume

    assert first_volume(30) < first_volume(90)


@pytest.mark.studies
@pytest.mark.parametrize("limit", [0, 2])
def test_the_default_keeps_to_max_contractions(limit):
    study = run(bowl, 60, max_contractions=limit)
    contraction = get_contraction(study)
    assert len(contraction.stages) == limit
    start = max((stage.trial_number for stage in contraction.stages), default=0)
    assert all(contraction.contains(trial.params) for trial in study.trials[start:])
    assert study.best_value < 1e-6


@pytest.mark.studies
def test_the_default_follows_n_explore_and_min_rounds():
    def n_farthest(study):
        return sum(entry["kind"] == "farthest" for entry in records_of(study))

    function = functions.rosenbrock(3)
    plain = run(function, 70)
    assert n_farthest(run(function, 70, n_explore=4)) > 2 * n_farthest(plain) > 0
    cuts = [s.trial_number for s in get_contraction(run(function, 120, min_rounds=2)).stages]
    assert min(np.diff(cuts)) >= 2 * 10


@pytest.mark.parametrize(
    ("function", "n_trials", "gap", "n_seeds"),
    [
        (functions.BRANIN, 60, 1e-7, 3),
        (functions.DECEPTIVE, 150, 1e-2, 3),
        (functions.sin2(-4.3), 150, 5e-2, 7),  # One run in ten misses: too many for three seeds.
        (functions.rosenbrock(4), 200, 1e-4, 3),
    ],
)
@pytest.mark.studies
def test_the_default_finds_the_global_minimum(function, n_trials, gap, n_seeds):
    assert reaches(gap, function, n_trials, n_seeds)


@pytest.mark.studies
def test_the_default_solves_a_rotated_ill_conditioned_bowl():
    frame = np.linalg.qr(np.random.default_rng(SEED).random((4, 4)))[0] * [1, 10, 100, 300]
    function = functions.Function(lambda x: (((x - 0.3) @ frame) ** 2).sum() ** 0.8, [(-1, 1)] * 4)
    assert reaches(1e-4, function, 160)


@pytest.mark.studies
def test_equally_deep_basins_are_searched_in_turn_and_not_all_polished():
    crate = functions.Function(lambda x: (np.sin(x) ** 2).sum(), [(-4.3, 5.7)] * 2)
    studies = [run(crate, 110, seed=seed) for seed in range(SEED, SEED + 5)]

    def n_basins(study, depth):
        points = np.array([list(t.params.values()) for t in study.trials if t.value < depth])
        return len(np.unique(np.round(points / np.pi), axis=0))

    assert np.mean([n_basins(study, 1e-3) for study in studies]) >= 3
    assert np.mean([n_basins(study, 1e-9) for study in studies]) < 2


def test_a_reused_fit_drops_the_gate_of_a_failure_that_has_left_its_training_set():
    """Otherwise the record of a cut would name a gate that has no threshold."""
    history = History((1.0,))
    history.update(run(bowl, 10).trials)
    seen, rng = history.table(history.distributions()).seen, np.random.default_rng(SEED)
    targets = Targets(seen, training_set(seen, np.arange(len(seen))))
    fit = models_for(targets, [], False, rng)[0].fit
    models, refitted = models_for(
        targets, [replace(fit, gates={-1: fit.objectives[0]})], False, rng
    )
    assert (models.fit.gates, refitted) == ({}, False)
