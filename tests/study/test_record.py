import copy
import json
import math

import numpy as np
import optuna
import pytest

from optuna_contraction import get_contraction
from optuna_contraction.study import record
from tests.helpers import BOTH, SEED, bowl, copy_of, records_of, run, run_with, two_bowls


@pytest.fixture(scope="module")
def study():
    return run_with(lambda contraction: len(contraction.stages) >= 2, bowl, 40)


def with_record(study, number, data):
    def edit(trial):
        if trial.number == number:
            trial.system_attrs[record.KEY] = data

    return copy_of(study, edit)


def test_each_proposing_trial_has_one_record_of_strict_json(study):
    assert not study._storage.get_study_system_attrs(study._study_id)
    for trial in study.trials[1:]:
        assert list(trial.system_attrs) == [record.KEY]
        data = trial.system_attrs[record.KEY]
        assert repr(json.loads(json.dumps(data, allow_nan=False))) == repr(data)
        assert record.dump(record.load(data)) == data


@pytest.mark.parametrize(
    ("objective", "options"),
    [
        (bowl, {}),
        (bowl, {"method": "paper"}),
        (bowl, {"constraints_func": lambda trial: [trial.params["x"] - 0.5]}),
        (two_bowls, {"direction": BOTH}),
    ],
    ids=["plain", "paper", "a constraint", "two objectives"],
)
def test_optunas_data_frame_can_be_saved_as_parquet(objective, options, tmp_path):
    pandas, _ = pytest.importorskip("pandas"), pytest.importorskip("pyarrow")
    study = run(objective, 35, **options)
    study.trials_dataframe().to_parquet(tmp_path / "trials.parquet")
    saved = pandas.read_parquet(tmp_path / "trials.parquet")
    assert saved["params_x"].tolist() == [trial.params["x"] for trial in study.trials]


@pytest.mark.parametrize("method", ["adaptive", "paper"])
@pytest.mark.parametrize("dim", [20, 100])
@pytest.mark.slow
def test_the_largest_records_stay_under_16_kb(dim, method):
    def objective(trial):
        x = np.array([trial.suggest_float(f"x{i}", -1, 1) for i in range(dim)])
        if trial.number % 10 == 9:
            return math.nan
        if trial.number % 10:
            raise optuna.TrialPruned
        return np.sin(x.sum()) / 3

    def constraints(trial):
        return [trial.params[f"x{i}"] - 0.8 for i in range(20)]

    sampler = optuna.samplers.RandomSampler(SEED)
    study = optuna.create_study(sampler=sampler)
    study.optimize(objective, n_trials=400)
    study = copy_of(
        study, lambda t: t.system_attrs.update(constraints=constraints(t)), method=method
    )
    study.optimize(objective, n_trials=3)
    data = next(entry for entry in records_of(study) if "decision" in entry)
    decision = data["decision"]
    n_constraint_models = 4 if method == "paper" else {20: 16, 100: 8}[dim]
    assert len(decision["gates"]) == n_constraint_models + 1
    # The worst case: five-digit trial numbers, the longest chain, and a rotation where allowed.
    decision["chain"] = [12345] * 200
    decision["trials"] = [12345] * len(decision["trials"])
    if dim == 20 and method == "adaptive":
        decision["objective"]["rotation"] = [[-0.12345678] * dim] * dim
    assert len(json.dumps(data)) < 16_000


def damaged_versions(data):
    yield from ("text", None, [], {}, {"format": 0}, {**data, "point": [0.5]})
    for key in (*data["decision"], "gates"):
        for wrong in ("text", [math.nan]):
            yield {**data, "decision": {**data["decision"], key: wrong}}
    for path, wrong in [
        (("trials",), [*data["decision"]["trials"], 10**6]),
        (("objective", "log_scales"), [0.0]),
        (("objective", "rotation"), [[1.0]]),
        (("objective", "weights"), [-1.0] * 7),
        (("objective", "weights"), [0.0] * 7),
        (("objective", "warp"), -1.0),
        (("objective", "ordered"), [0]),
        (("cut", "threshold"), None),
        (("shared",), [0]),
        (("shared",), [-1]),
        (("shared",), "text"),
    ]:
        broken = place = copy.deepcopy(data)
        for key in ("decision", *path[:-1]):
            place = place[key]
        place[path[-1]] = wrong
        yield broken


def test_a_damaged_record_is_skipped_with_one_warning(study):
    numbers = [stage.trial_number for stage in get_contraction(study).stages]
    for broken in damaged_versions(study.trials[numbers[0]].system_attrs[record.KEY]):
        other = with_record(study, numbers[0], broken)
        with pytest.warns(UserWarning, match="unreadable") as caught:
            other.optimize(bowl, n_trials=3)
        assert len(caught) == 1
    with pytest.warns(UserWarning, match="unreadable"):
        kept = [stage.trial_number for stage in get_contraction(other).stages]
    assert numbers[0] not in kept
    assert numbers[1] in kept


def test_a_newer_format_says_to_upgrade(study):
    other = with_record(study, 5, {"format": record.FORMAT + 1})
    for action in (lambda: other.optimize(bowl, n_trials=1), lambda: get_contraction(other)) * 2:
        with pytest.raises(RuntimeError, match="Upgrade optuna-contraction"):
            action()


def test_changed_options_keep_the_observations_and_rebuild_the_set(study):
    other = copy_of(study, percentile=60)
    other.optimize(bowl, n_trials=20)
    assert min(stage.trial_number for stage in get_contraction(other).stages) >= 40
    assert get_contraction(other).contains(study.best_params)


def test_a_rotation_and_an_order_are_read_as_they_were_written(study):
    data = copy.deepcopy(next(entry for entry in records_of(study) if "decision" in entry))
    data["decision"]["objective"] |= {"rotation": [[0.0, -1.0], [1.0, 0.0]], "ordered": [1]}
    assert record.dump(record.load(data)) == data
