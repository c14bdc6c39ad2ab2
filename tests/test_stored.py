"""What released versions stored opens whole, and continues. Never rewrite a file in data/."""

import json
import pickle
import pickletools
import shutil
import subprocess
import sys

import joblib
import optuna
import pytest

from optuna_contraction import (
    ContractionSampler,
    InterleavedPruner,
    InterleavedSampler,
    get_contraction,
)
from tests.data import format_1, format_2, format_3, format_4
from tests.helpers import DATA, params_of
from tests.servers import connect

ARGUMENTS = {
    "seed": 7,
    "method": "paper",
    "n_startup_trials": 6,
    "warn_independent_sampling": False,
    "constraints_func": format_1.constraints,
    "percentile": [60, 40],
    "confidence": 1.5,
    "omega": 0.9,
    "n_explore": 3,
    "min_rounds": 2,
    "max_contractions": 4,
}

pytestmark = pytest.mark.filterwarnings("error:Skipping the unreadable")


def load(name):
    path = DATA / f"c67dbf1-{name}"
    return joblib.load(path) if name.endswith("joblib") else pickle.loads(path.read_bytes())


def assert_whole(study, expected):
    contraction = get_contraction(study)
    assert [[s.trial_number, s.threshold] for s in contraction.stages] == expected["stages"]
    assert [contraction.contains(t.params) for t in study.trials] == expected["contains"]


def assert_continues(study, expected, objective=format_1.objective):
    """The stored first cut is still in force, or was until a new trial withdrew it."""
    n_stored = len(study.trials)
    study.optimize(objective, n_trials=6)
    assert {t.user_attrs["contraction_kind"] for t in study.trials[n_stored:]} != {"startup"}
    contraction = get_contraction(study)
    withdrawn = any(r.trial_number >= n_stored for r in contraction.reopenings)
    assert withdrawn or contraction.stages[0].trial_number == expected["stages"][0][0]


@pytest.mark.parametrize("name", ["adaptive", "paper"])
def test_a_journal_of_format_1(name, tmp_path):
    storage = connect(f"journal:{shutil.copy(DATA / 'format-1.log', tmp_path)}")
    expected = json.loads((DATA / "format-1.json").read_text())[name]
    sampler = ContractionSampler(**format_1.OPTIONS[name])
    study = optuna.load_study(study_name=name, storage=storage, sampler=sampler)
    assert_whole(study, expected)
    assert_continues(study, expected)
    assert get_contraction(study).stages[0].trial_number == expected["stages"][0][0]


@pytest.mark.parametrize("name", ["format-2", "format-5"])
def test_a_journal_with_no_constraint(name, tmp_path):
    storage = connect(f"journal:{shutil.copy(DATA / f'{name}.log', tmp_path)}")
    expected = json.loads((DATA / f"{name}.json").read_text())
    study = optuna.load_study(study_name="study", storage=storage, sampler=ContractionSampler())
    assert_whole(study, expected)
    assert_continues(study, expected, format_2.objective)


def test_a_journal_of_format_3(tmp_path):
    storage = connect(f"journal:{shutil.copy(DATA / 'format-3.log', tmp_path)}")
    expected = json.loads((DATA / "format-3.json").read_text())
    expected["stages"] = [[number, tuple(corner)] for number, corner in expected["stages"]]
    study = optuna.load_study(study_name="adaptive", storage=storage, sampler=ContractionSampler())
    assert_whole(study, expected)
    assert_continues(study, expected, format_3.objective)


@pytest.mark.parametrize("name", ["format-2-constraints", "format-4"])
def test_a_journal_with_many_constraints(name, tmp_path):
    storage = connect(f"journal:{shutil.copy(DATA / f'{name}.log', tmp_path)}")
    expected = json.loads((DATA / f"{name}.json").read_text())
    sampler = ContractionSampler(constraints_func=format_4.constraints)
    study = optuna.load_study(study_name="study", storage=storage, sampler=sampler)
    assert_whole(study, expected)
    contains = get_contraction(study).contains  # The trials alone hardly outline the constraints.
    grid = [[i, j] for i in range(-5, 16) for j in range(-15, 6)]
    assert [[i, j] for i, j in grid if contains({"x": i / 10, "y": j / 10})] == expected["tenths"]
    assert_continues(study, expected, format_4.objective)


@pytest.mark.parametrize("name", ["study.pickle", "study.joblib"])
def test_a_pickled_study(name):
    study, expected = load(name), json.loads((DATA / "c67dbf1-reports.json").read_text())[name]
    assert_whole(study, expected)
    assert_continues(study, expected)


@pytest.mark.parametrize("name", ["sampler.pickle", "sampler.joblib"])
@pytest.mark.parametrize("pickled_again", [False, True])
def test_a_pickled_sampler_keeps_every_argument(name, pickled_again):
    stored = pickle.loads(pickle.dumps(load(name))) if pickled_again else load(name)
    fresh = ContractionSampler(independent_sampler=ContractionSampler(seed=8), **ARGUMENTS)
    studies = [optuna.create_study(sampler=sampler) for sampler in (stored, fresh)]
    for study in studies:
        study.optimize(format_1.objective, n_trials=25)
    assert params_of(studies[0]) == params_of(studies[1])
    assert studies[0].trials[-1].system_attrs == studies[1].trials[-1].system_attrs


def test_a_pickle_loads_before_the_package_is_imported():
    code = "import joblib, sys; print(type(joblib.load(sys.argv[1]).sampler).__name__)"
    command = [sys.executable, "-c", code, DATA / "c67dbf1-study.joblib"]
    assert subprocess.check_output(command, text=True).strip() == "InterleavedSampler"


def test_a_new_pickle_holds_no_internal_name():
    sampler = InterleavedSampler({"arm": ContractionSampler(percentile=[60, 40])})
    optuna.create_study(sampler=sampler).optimize(format_1.objective, n_trials=8)
    words = {a for _, a, _ in pickletools.genops(pickle.dumps(sampler)) if isinstance(a, str)}
    assert {word for word in words if "optuna" in word} == {"optuna_contraction"}
    assert not [word for word in words if word.startswith("_")]


def test_nor_does_that_of_a_pruner():
    pruner = InterleavedPruner(optuna.pruners.NopPruner())
    words = {a for _, a, _ in pickletools.genops(pickle.dumps(pruner)) if isinstance(a, str)}
    assert {word for word in words if "contraction" in word} == {"optuna_contraction"}
    assert not [word for word in words if word.startswith("_")]


class Labelled(ContractionSampler):
    def __init__(self, label):
        super().__init__(seed=3)
        self.label = label


def test_a_subclass_keeps_its_own_attributes():
    copy = pickle.loads(pickle.dumps(Labelled("mine")))
    studies = [optuna.create_study(sampler=s) for s in (copy, ContractionSampler(seed=3))]
    for study in studies:
        study.optimize(format_1.objective, n_trials=2)
    assert (copy.label, params_of(studies[0])) == ("mine", params_of(studies[1]))
