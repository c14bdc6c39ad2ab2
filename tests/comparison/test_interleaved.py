import pickle
import time

import optuna
import pytest
from optuna.samplers import CmaEsSampler, GPSampler, RandomSampler, TPESampler

from optuna_contraction import ContractionSampler, InterleavedSampler, get_contraction
from optuna_contraction.study.seats import seat_of
from tests.helpers import (
    SEED,
    bowl,
    n_distinct,
    records_of,
    retry,
)
from tests.servers import connect


def study_of(sampler, n_trials, n_jobs=1, **options):
    study = optuna.create_study(sampler=sampler, study_name="study", load_if_exists=True, **options)
    study.optimize(bowl, n_trials=n_trials, n_jobs=n_jobs)
    return study


def arm(study, name):
    return [trial.params for trial in study.trials if trial.user_attrs.get("sampler") == name]


def three(**options):
    arms = {"ours": ContractionSampler, "tpe": TPESampler, "cmaes": CmaEsSampler}
    return InterleavedSampler({name: make(seed=SEED) for name, make in arms.items()}, **options)


@pytest.mark.parametrize("make", [ContractionSampler, TPESampler, CmaEsSampler, GPSampler])
@pytest.mark.slow
def test_an_isolated_arm_proposes_what_it_would_alone_whatever_its_rivals(make):
    if make is GPSampler:
        pytest.importorskip("torch")
    n = 13 if make is GPSampler else 24
    alone = [trial.params for trial in study_of(make(seed=SEED), n).trials]
    for rivals in (
        {"a": RandomSampler(SEED + 1)},
        {"a": TPESampler(seed=SEED + 2), "b": CmaEsSampler(seed=SEED + 3)},
    ):
        sampler = InterleavedSampler({**rivals, "arm": make(seed=SEED)})
        assert arm(study_of(sampler, n * (len(rivals) + 1)), "arm") == alone


def test_the_report_of_an_arm_names_the_studys_own_trials():
    study, alone = (
        study_of(three(), 105),
        get_contraction(study_of(ContractionSampler(seed=SEED), 35)),
    )
    contraction = get_contraction(study)
    assert [s.trial_number for s in contraction.stages] == [
        3 * s.trial_number for s in alone.stages
    ]
    assert contraction.basins() == [study.trials[3 * alone.basins()[0].number]]


def test_arms_that_share_history_use_each_others_trials():
    study = study_of(three(share_history=True), 60)
    fitted = {n for r in records_of(study) if "decision" in r for n in r["decision"]["trials"]}
    assert {study.trials[n].user_attrs["sampler"] for n in fitted} == {"ours", "tpe", "cmaes"}
    assert get_contraction(study).contains(study.best_params)


def test_it_resumes_even_with_other_arms(storage_factory):
    address = storage_factory("journal")
    study_of(three(), 31, storage=connect(address))
    study_of(pickle.loads(pickle.dumps(three())), 20, storage=connect(address))
    fewer = InterleavedSampler(
        {"random": RandomSampler(SEED), "ours": ContractionSampler(seed=SEED)}
    )
    study = study_of(fewer, 10, storage=connect(address))
    assert arm(study, "ours") == [
        t.params for t in study_of(ContractionSampler(seed=SEED), 22).trials
    ]


@pytest.mark.parametrize("share_history", [False, True])
def test_it_runs_in_parallel_and_under_hyperband(share_history):
    pruner = optuna.pruners.HyperbandPruner(1, 9)
    study = study_of(three(share_history=share_history), 135, n_jobs=4, pruner=pruner)
    assert [len(arm(study, name)) for name in ("ours", "tpe", "cmaes")] == [45] * 3
    assert n_distinct(study.trials[::3]) == 45
    contraction = get_contraction(study)
    assert contraction.stages or contraction.reopenings  # A cut was made, whatever became of it.


@pytest.mark.parametrize(
    "samplers", [{}, [RandomSampler()], {"a": TPESampler}, {1: RandomSampler()}]
)
def test_wrong_arms_are_refused(samplers):
    with pytest.raises(ValueError, match="`samplers`"):
        InterleavedSampler(samplers)


def test_a_retry_takes_the_seat_of_its_turn_and_not_the_one_that_it_copied():
    study = study_of(
        InterleavedSampler({"a": RandomSampler(SEED), "b": RandomSampler(SEED + 1)}), 5
    )
    retry(study, study.trials[2])
    assert seat_of(study.trials[5]) is None
    study.optimize(bowl, n_trials=3)
    assert [seat_of(t) for t in study.trials] == [(name, k) for k in range(4) for name in "ab"]


def test_an_arm_is_charged_for_its_own_work_and_not_for_being_kept_apart(monkeypatch):
    clock = [0.0]
    monkeypatch.setattr(time, "perf_counter", lambda: clock[0])

    class Slow(optuna.storages.InMemoryStorage):
        def get_all_trials(self, *args, **kwargs):
            clock[0] += 100
            return super().get_all_trials(*args, **kwargs)

    class Reader(RandomSampler):
        def before_trial(self, study, trial):
            study.get_trials(deepcopy=False)
            clock[0] += 1

    sampler = InterleavedSampler({"reader": Reader(SEED), "random": RandomSampler(SEED)})
    study_of(sampler, 6, storage=Slow())
    assert sampler._seconds == {"reader": 3, "random": 0}


def test_an_isolated_arm_can_stop_the_study():
    grid = optuna.samplers.GridSampler({"x": [0.0, 1.0], "y": [0.0]})
    study = study_of(InterleavedSampler({"grid": grid, "random": RandomSampler(SEED)}), 20)
    assert len(study.trials) == 3


def test_an_arm_that_edits_its_copies_of_trials_changes_nothing():
    class Careless(RandomSampler):
        def before_trial(self, study, trial):
            for copy in study.get_trials():
                copy.params.clear()

    assert all(t.params for t in study_of(InterleavedSampler({"a": Careless()}), 3).trials)
