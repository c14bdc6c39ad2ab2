import copy
import logging
import pickle
import random
import subprocess
import sys

import numpy as np
import optuna
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from optuna_contraction import ContractionSampler, FallbackWarning, get_contraction
from optuna_contraction.core.policies import search
from tests.helpers import (
    SEED,
    Counting,
    Crash,
    bowl,
    distance,
    n_distinct,
    params_of,
    records_of,
    run,
    xy,
)


def messy(trial):
    """Conditional and mixed, with failures, pruning and a constraint."""
    value = bowl(trial)
    if trial.params["x"] < -1.5:
        raise Crash
    if trial.suggest_categorical("deep", [False, True]):
        value += 0.01 * abs(trial.suggest_int("depth", 1, 64, log=True) - 8) - 0.1
    trial.report(value + 1, 0)
    if trial.number % 7 == 3:
        raise optuna.TrialPruned
    return value


def below_the_diagonal(trial):
    return [trial.params["x"] + trial.params["y"] - 0.2]


@pytest.mark.parametrize("method", ["adaptive", pytest.param("paper", marks=pytest.mark.slow)])
@pytest.mark.parametrize(("objective", "constraints"), [(bowl, None), (messy, below_the_diagonal)])
def test_a_new_sampler_for_every_trial_gives_the_same_parameters(method, objective, constraints):
    options = {"method": method, "constraints_func": constraints, "confidence": 1}
    unbroken, study = run(objective, 70, **options), optuna.create_study()
    for _ in range(70):
        study.sampler = ContractionSampler(seed=SEED, **options)
        study.optimize(objective, n_trials=1, catch=(Crash,))
    assert params_of(study) == params_of(unbroken)
    assert get_contraction(study).stages


@pytest.mark.slow
def test_a_run_split_over_two_processes_gives_the_same_parameters(tmp_path):
    url = f"sqlite:///{tmp_path / 'study.db'}"
    study = run(bowl, 25, storage=url)
    code = f"""
import optuna
from tests.helpers import SEED, ContractionSampler, bowl
sampler = ContractionSampler(seed=SEED)
study = optuna.load_study(study_name="study", storage={url!r}, sampler=sampler)
study.optimize(bowl, n_trials=20)
"""
    subprocess.run([sys.executable, "-c", code], check=True, capture_output=True)
    assert params_of(study) == params_of(run(bowl, 45))


def test_seeds_differ_and_no_seed_is_random():
    runs = [params_of(run(bowl, 3, seed=seed)) for seed in (SEED, SEED + 1, None, None)]
    assert len({repr(params[i]) for params in runs for i in range(3)}) == 12


def test_maximising_mirrors_minimising():
    low, high = run(bowl, 40), run(lambda trial: -bowl(trial), 40, direction="maximize")
    assert params_of(low) == params_of(high)
    for a, b in zip(get_contraction(low).stages, get_contraction(high).stages, strict=True):
        assert (a.threshold, a.error_bound) == (-b.threshold, b.error_bound)


def test_too_many_objectives_are_refused_at_its_first_trial():
    study = optuna.create_study(directions=["minimize"] * 7, sampler=ContractionSampler())
    with pytest.raises(ValueError, match=r"at most 6 objectives.*NSGAIIISampler"):
        study.optimize(xy, n_trials=1)


@pytest.mark.parametrize("n_startup", [0, 15])
def test_n_startup_trials(n_startup):
    kinds = [
        t.user_attrs.get("contraction_kind")
        for t in run(bowl, 20, n_startup_trials=n_startup).trials
    ]
    assert kinds.count("startup") == max(n_startup, 2)


def test_only_a_new_parameter_is_sampled_independently_and_logged(caplog):
    for warn in (True, False):
        independent = Counting()
        study = run(bowl, 12, independent_sampler=independent, warn_independent_sampling=warn)
        logger = logging.getLogger("optuna.contraction")
        logger.addHandler(caplog.handler)
        with caplog.at_level(logging.WARNING, logger.name):
            study.optimize(lambda t: bowl(t) + t.suggest_float("z", 0, 1), n_trials=8)
        logger.removeHandler(caplog.handler)
        assert independent.calls == [(0, "x"), (0, "y"), (12, "z")]
        assert ("'z' is new in trial 12" in caplog.text) == warn
        caplog.clear()


def test_copies_continue_alike_and_differ_within_one_study():
    study = run(bowl, 25)
    copies = [copy.deepcopy(study.sampler), pickle.loads(pickle.dumps(study.sampler))]
    assert len(pickle.dumps(study.sampler)) < 2000
    twin = copy.deepcopy(study)
    twin.optimize(bowl, n_trials=1)
    for sampler in copies:
        study.sampler = sampler
        xy(study.ask())
    assert study.trials[25].params == twin.trials[25].params != study.trials[26].params


def test_one_sampler_serves_two_studies_in_turn():
    sampler = ContractionSampler(seed=SEED)
    studies = [optuna.create_study(sampler=sampler, study_name="same") for _ in range(2)]
    objectives = [bowl, lambda trial: -trial.suggest_float("x", 0, 1)]
    for _ in range(20):
        for study, objective in zip(studies, objectives, strict=True):
            study.optimize(objective, n_trials=1)
    assert [params_of(s) for s in studies] == [params_of(run(f, 20)) for f in objectives]


def test_a_numerical_failure_gives_a_valid_point_and_one_warning(monkeypatch):
    study = run(bowl, 10)

    def fail(*arguments):
        raise np.linalg.LinAlgError("singular")

    monkeypatch.setattr(search, "propose", fail)
    with pytest.warns(FallbackWarning) as caught:
        study.optimize(bowl, n_trials=3)
    assert len(caught) == 1
    assert [t.user_attrs["contraction_kind"] for t in study.trials[10:]] == ["fallback"] * 3
    assert n_distinct(study.trials) == 13


def test_it_is_quiet_and_leaves_global_settings_alone():
    def settings():
        threads = [pool["num_threads"] for pool in threadpool_info()]
        return repr(np.random.get_state()), random.getstate(), threads, np.geterr()  # noqa: NPY002

    with np.errstate(all="raise"), threadpool_limits(2):
        before = settings()
        study = run(messy, 50)
        study.optimize(messy, n_trials=10, n_jobs=3, catch=(Crash,))
        assert str(get_contraction(study))
        assert settings() == before


def test_a_trial_that_finishes_while_it_is_proposed_for_is_no_error():
    study = run(bowl, 10)
    study.tell(study.ask(), state=optuna.trial.TrialState.FAIL)
    space = study.trials[0].distributions
    assert set(study.sampler.sample_relative(study, study.trials[-1], space)) == {"x", "y"}


def test_it_works_under_partial_fixed_sampler():
    def objective(trial):
        return bowl(trial) + trial.suggest_float("z", 0, 1)

    study = run(objective, 5)
    study.sampler = optuna.samplers.PartialFixedSampler({"z": 0.0}, study.sampler)
    study.optimize(objective, n_trials=50)
    assert distance(study.best_params) < 0.02
    contraction = get_contraction(study)
    assert contraction.stages
    assert contraction.contains(study.best_params)


@pytest.mark.parametrize("method", ["adaptive", "paper"])
def test_the_user_attributes_tell_each_trials_kind_and_depth(method):
    study = run(bowl, 45, method=method, confidence=1)
    chain, depths = [], []
    for entry in records_of(study):
        chain = entry.get("decision", {}).get("chain", chain)
        depths.append(chain.index(entry["level"]) + 1 if entry["level"] >= 0 else 0)
        shown = {"contraction_stage": depths[-1], "contraction_kind": entry["kind"]}
        assert study.trials[entry["trial"]].user_attrs == shown
    assert max(depths) >= 2
    study.enqueue_trial({"x": 0.0, "y": 0.0})
    study.optimize(bowl, n_trials=1)
    assert study.trials[0].user_attrs == {"contraction_stage": 0, "contraction_kind": "startup"}
    assert study.trials[-1].user_attrs == {"contraction_stage": 0, "contraction_kind": "enqueued"}


def test_the_package_itself_imports_nothing_optional():
    code = "import sys, optuna_contraction; assert not {'ax', 'torch', 'plotly'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_the_first_trial_is_near_the_middle_of_each_range():
    def objective(trial):
        return trial.suggest_float("x", 10, 30) + trial.suggest_float("y", 1e-4, 1, log=True)

    firsts = [run(objective, 1, seed=SEED + i).best_params for i in range(20)]
    offsets = np.array([[(p["x"] - 20) / 20, (np.log10(p["y"]) + 2) / 4] for p in firsts])
    assert np.abs(offsets).max() <= 0.05
    assert (offsets.std(axis=0) > 0.01).all()


@pytest.mark.parametrize("before", ["nothing", "enqueued", "crashed"])
@pytest.mark.parametrize("at_once", [False, True])
def test_the_start_tries_the_middle_once(before, at_once):
    def ask(study):
        trial = study.ask()
        trial.suggest_int("count", 1, 9, log=True)
        x = np.array([trial.suggest_float(f"x{i}", 0, 1) for i in range(8)])
        if not at_once:
            study.tell(trial, x.sum())
        return np.abs(x - 0.5).max() <= 0.05

    for seed in range(SEED, SEED + 10):
        study = optuna.create_study(sampler=ContractionSampler(seed=seed))
        if before == "enqueued":
            study.enqueue_trial({f"x{i}": 0.9 for i in range(8)})
        if before == "crashed":
            study.tell(study.ask(), state=optuna.trial.TrialState.FAIL)
        assert sum(ask(study) for _ in range(4)) == 1


def test_the_start_favours_the_middle_of_a_list_of_numbers_however_it_is_listed():
    sizes = np.random.default_rng(SEED).permutation(41).tolist()

    def objective(trial):
        trial.suggest_categorical("name", ["a", "b", "c"])
        return sum(trial.suggest_categorical(f"size{i}", sizes) for i in range(5))

    starts = [params_of(run(objective, 4, seed=SEED + i)) for i in range(40)]
    offsets = np.array([[[p[f"size{i}"] - 20 for i in range(5)] for p in s] for s in starts])
    assert set(offsets[:, 0].flat) == set(range(-2, 3))
    assert np.abs(offsets[:, 1:]).max() == 17
    assert {start[0]["name"] for start in starts} == {"a", "b", "c"}


def test_it_can_leave_the_user_attributes_alone():
    sampler = pickle.loads(pickle.dumps(ContractionSampler(seed=SEED, set_user_attrs=False)))
    study = optuna.create_study(sampler=sampler)
    study.optimize(bowl, n_trials=8)
    assert [trial.user_attrs for trial in study.trials] == [{}] * 8
    assert params_of(study) == params_of(run(bowl, 8))
    with pytest.raises(ValueError, match="`set_user_attrs` must be a bool"):
        ContractionSampler(set_user_attrs="no")


def test_more_cuts_than_a_record_can_list_give_a_warning():
    with pytest.warns(UserWarning, match="at most 200 cuts") as caught:
        ContractionSampler(max_contractions=201)
    assert caught[0].filename == __file__
