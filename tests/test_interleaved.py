import pickle

import numpy as np
import optuna
import pytest
from optuna.samplers import CmaEsSampler, GPSampler, RandomSampler, TPESampler

from optuna_contraction import ContractionSampler, InterleavedSampler, compare, get_contraction
from tests.helpers import bowl, n_distinct, records_of
from tests.servers import connect


def study_of(sampler, n_trials, n_jobs=1, **options):
    study = optuna.create_study(sampler=sampler, study_name="study", load_if_exists=True, **options)
    study.optimize(bowl, n_trials=n_trials, n_jobs=n_jobs)
    return study


def arm(study, name):
    return [trial.params for trial in study.trials if trial.user_attrs.get("sampler") == name]


def three(**options):
    arms = {"ours": ContractionSampler, "tpe": TPESampler, "cmaes": CmaEsSampler}
    return InterleavedSampler({name: make(seed=0) for name, make in arms.items()}, **options)


@pytest.mark.parametrize("make", [ContractionSampler, TPESampler, CmaEsSampler, GPSampler])
def test_an_isolated_arm_proposes_what_it_would_alone_whatever_its_rivals(make):
    if make is GPSampler:
        pytest.importorskip("torch")
    n = 13 if make is GPSampler else 24
    alone = [trial.params for trial in study_of(make(seed=0), n).trials]
    for rivals in ({"a": RandomSampler(1)}, {"a": TPESampler(seed=2), "b": CmaEsSampler(seed=3)}):
        sampler = InterleavedSampler({**rivals, "arm": make(seed=0)})
        assert arm(study_of(sampler, n * (len(rivals) + 1)), "arm") == alone


def test_the_report_of_an_arm_names_the_studys_own_trials():
    study, alone = study_of(three(), 105), get_contraction(study_of(ContractionSampler(seed=0), 35))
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
    fewer = InterleavedSampler({"random": RandomSampler(0), "ours": ContractionSampler(seed=0)})
    study = study_of(fewer, 10, storage=connect(address))
    assert arm(study, "ours") == [t.params for t in study_of(ContractionSampler(seed=0), 22).trials]


@pytest.mark.parametrize("share_history", [False, True])
def test_it_runs_in_parallel_and_under_hyperband(share_history):
    pruner = optuna.pruners.HyperbandPruner(1, 9)
    study = study_of(three(share_history=share_history), 90, n_jobs=4, pruner=pruner)
    assert [len(arm(study, name)) for name in ("ours", "tpe", "cmaes")] == [30] * 3
    assert n_distinct(study.trials[::3]) == 30
    assert get_contraction(study).stages


@pytest.mark.parametrize(
    "samplers", [{}, [RandomSampler()], {"a": TPESampler}, {1: RandomSampler()}]
)
def test_wrong_arms_are_refused(samplers):
    with pytest.raises(ValueError, match="`samplers`"):
        InterleavedSampler(samplers)


@pytest.mark.parametrize(("direction", "sign"), [("minimize", 1), ("maximize", -1)])
def test_compare_reports_each_samplers_runs(direction, sign, capsys):
    samplers = {"ours": ContractionSampler, "random": lambda s: RandomSampler(s)}
    result = compare(
        lambda t: sign * bowl(t), samplers, 25, 3, direction=direction, target=sign * 1e-3
    )
    assert "150/150" in capsys.readouterr().err
    ours, random = result.rows
    runs = [[t.value for t in study_of(ContractionSampler(seed=s), 25).trials] for s in range(3)]
    assert ours.median == sign * np.median(np.min(runs, axis=1))
    assert ours.quartiles[0] < ours.median < ours.quartiles[1]
    assert ours.trials_to_target == np.median(np.argmax(np.array(runs) <= 1e-3, axis=1) + 1)
    assert (ours.n_reached, random.n_reached, random.trials_to_target) == (3, 0, np.inf)
    assert ours.seconds_per_trial > 0
    assert [line.split()[0] for line in str(result).splitlines()] == ["sampler", "ours", "random"]
    assert [trace.name for trace in result.plot().data if trace.name] == ["ours", "random"]


def test_compare_reseeds_sampler_objects():
    samplers = {"ours": ContractionSampler(seed=0), "tpe": TPESampler(seed=0)}
    result = compare(bowl, samplers, 2, 3, show_progress_bar=False)
    assert n_distinct([trial for study in result.studies for trial in study.trials]) == 12
