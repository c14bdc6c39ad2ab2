import json
import logging
import math
import re
import shutil
import sqlite3
from contextlib import closing

import pytest

pytest.importorskip("ax")

from ax.api.client import Client
from ax.api.configs import (
    ChoiceParameterConfig,
    DerivedParameterConfig,
    RangeParameterConfig,
    StorageConfig,
)
from ax.core.parameter import ParameterType, RangeParameter
from ax.core.parameter_constraint import ParameterConstraint
from ax.core.search_space import SearchSpace
from ax.exceptions.core import UnsupportedError, UserInputError
from ax.generation_strategy.generation_strategy import GenerationStrategy
from ax.utils.common.logger import set_stderr_log_level

from optuna_contraction.ax import ContractionNode, get_contraction
from optuna_contraction.ax._space import AxSpace
from optuna_contraction.ax._trials import as_trials
from optuna_contraction.study import _optuna
from tests.helpers import DATA, SEED, for_most_seeds

set_stderr_log_level(logging.ERROR)
XY = [RangeParameterConfig(name, (-2.0, 2.0), "float") for name in "xy"]


def bowl(p):
    return (p["x"] - 0.7) ** 2 + 2 * (p["y"] + 0.4) ** 2


def record_of(trial):
    (metadata,) = trial.generator_run.candidate_metadata_by_arm_signature.values()
    return json.loads(metadata["contraction:record"])


def trials_of(client):
    experiment = client._experiment
    return as_trials(experiment, experiment.lookup_data(), AxSpace(experiment.search_space))


def client_of(
    parameters=XY, linear=None, objective="-loss", outcomes=None, storage=None, **options
):
    client = Client(storage_config=storage)
    client.configure_experiment(parameters, parameter_constraints=linear, name="experiment")
    client.configure_optimization(objective=objective, outcome_constraints=outcomes)
    client.set_generation_strategy(
        GenerationStrategy(nodes=[ContractionNode(**{"seed": SEED, **options})])
    )
    return client


def optimise(client, n_rounds, metrics=lambda p: {"loss": bowl(p)}, batch=1):
    arms = []
    for _ in range(n_rounds):
        for index, parameters in client.get_next_trials(max_trials=batch).items():
            client._experiment.search_space.check_membership(parameters, raise_error=True)
            client.complete_trial(index, raw_data=metrics(parameters))
            arms.append(parameters)
    return arms


@pytest.mark.parametrize(
    ("objective", "sign"), [("-loss", 1), ("loss", -1), ("-2 * loss + gain", 1)]
)
def test_both_directions_and_weighted_sums(objective, sign):
    client = client_of(objective=objective)
    extra = {"gain": 1.0} if "gain" in objective else {}
    arms = optimise(client, 14, lambda p: {"loss": sign * bowl(p), **extra})
    assert min(map(bowl, arms)) < 1e-6


def test_every_kind_of_parameter():
    parameters = [
        RangeParameterConfig("rate", (1e-5, 1.0), "float", scaling="log"),
        RangeParameterConfig("depth", (1, 9), "int"),
        ChoiceParameterConfig("width", [8, 16, 64, 128], "int", is_ordered=True),
        ChoiceParameterConfig("kind", ["a", "b", "c"], "str", is_ordered=False),
        ChoiceParameterConfig("only", ["one"], "str"),
        DerivedParameterConfig("twice", "2 * depth", "int"),
    ]

    def loss(p):
        numbers = (math.log10(p["rate"]) + 3) ** 2 + (p["depth"] - 4) ** 2 / 9
        return numbers + abs(math.log2(p["width"] / 64)) + (p["kind"] != "b")

    best = min(optimise(client_of(parameters), 40, lambda p: {"loss": loss(p)}), key=loss)
    rate = pytest.approx(1e-3, rel=0.3)
    assert best == {"rate": rate, "depth": 4, "width": 64, "kind": "b", "only": "one", "twice": 8}


def test_hierarchical_parameters():
    branches = {"plane": ["x", "y"], "line": ["z"]}
    root = ChoiceParameterConfig(
        "shape", list(branches), "str", False, dependent_parameters=branches
    )

    def loss(p):
        return bowl(p) if p["shape"] == "plane" else 1 + p["z"]

    client = client_of([root, *XY, RangeParameterConfig("z", (0.0, 1.0), "float")])
    arms = optimise(client, 35, lambda p: {"loss": loss(p)})
    assert all(set(p) == {"shape", *branches[p["shape"]]} for p in arms)
    assert min(map(loss, arms)) < 1e-3


@pytest.mark.parametrize(("bound", "least"), [(-0.3, 0.24), (-3.97, 2.67**2 + 2 * 1.6**2)])
def test_linear_constraints_hold_and_their_boundary_is_reached(bound, least):
    arms = optimise(client_of(linear=[f"x + y <= {bound}"]), 25)
    assert all(p["x"] + p["y"] <= bound for p in arms)
    assert min(map(bowl, arms)) < least + 1e-3


def test_a_linear_constraint_on_integers_includes_its_boundary():
    parameters = [RangeParameterConfig(name, (0, 9), "int") for name in "xy"]
    arms = optimise(client_of(parameters, ["x + y <= 3"]), 12)
    assert len({(p["x"], p["y"]) for p in arms[:10]}) == 10


@pytest.mark.parametrize(("outcome", "sign"), [("cost <= 0.2", 1), ("cost >= -0.2", -1)])
def test_outcome_constraints(outcome, sign):
    arms = optimise(
        client_of(outcomes=[outcome]), 25, lambda p: {"loss": bowl(p), "cost": sign * p["x"]}
    )
    assert min(bowl(p) for p in arms if p["x"] <= 0.2) < 0.25 + 1e-2


def best_of_troubled_batches(seed):
    client, arms = client_of(seed=seed), []
    for _ in range(8):
        for index, p in client.get_next_trials(max_trials=5).items():
            arms.append(p)
            if index == 3:
                client.mark_trial_abandoned(index)
            elif index == 6:
                client.attach_data(index, {"loss": -100.0}, progression=1)
                client.mark_trial_early_stopped(index)
            elif p["x"] < -1:
                client.mark_trial_failed(index)
            elif index != 8:
                client.complete_trial(index, {"loss": bowl(p)})
    assert len({tuple(p.values()) for p in arms}) == 40
    return min(map(bowl, arms))


@pytest.mark.slow
def test_batches_with_failed_abandoned_stopped_and_running_trials():
    assert for_most_seeds(lambda seed: best_of_troubled_batches(seed) < 1e-3, 7)


def test_fixed_parameters_and_attached_trials():
    client = client_of()
    for x, y in [(0, 0), (1, 1), (-1, 1), (1, -1), (-1, -2), (2, 0), (0, 2), (-2, 0)]:
        p = {"x": float(x), "y": float(y)}
        client.complete_trial(client.attach_trial(p), {"loss": bowl(p)})
    (p,) = client.get_next_trials(1, fixed_parameters={"x": 0.1}).values()
    assert p == {"x": 0.1, "y": pytest.approx(-0.4, abs=0.05)}
    with pytest.raises(UserInputError, match="x=9"):
        client.get_next_trials(1, fixed_parameters={"x": 9.0})


@pytest.mark.parametrize("kind", ["json", "sql"])
@pytest.mark.slow
def test_a_reloaded_experiment_continues_where_it_was(kind, tmp_path):
    def metrics(p):
        return {"loss": round(math.log1p(bowl(p)), 8)}  # Ax keeps ten decimals.

    def percentile(k):
        return 40

    unbroken = optimise(client_of(percentile=percentile), 24, metrics)
    storage = StorageConfig(url=f"sqlite:///{tmp_path / 'ax.db'}") if kind == "sql" else None
    if storage is not None:
        from ax.storage.sqa_store import db

        db.init_engine_and_session_factory(url=storage.url, force_init=True)
        db.create_all_tables(db.get_engine())
    client = client_of(storage=storage, percentile=percentile)
    arms = optimise(client, 20, metrics)
    if storage is None:
        client.save_to_json_file(str(tmp_path / "ax.json"))
        client = Client.load_from_json_file(str(tmp_path / "ax.json"))
    else:
        client = Client.load_from_database("experiment", storage_config=storage)
    arms += optimise(client, 4, metrics)
    assert arms == [pytest.approx(p, abs=1e-4) for p in unbroken]
    best, *_ = client.get_best_parameterization(use_model_predictions=False)
    assert bowl(best) < 1e-2


def from_old_file(_):
    return Client.load_from_json_file(str(DATA / "c67dbf1-ax.json"))


def from_old_database(folder):
    """Upgraded as the manual says."""
    from ax.storage.sqa_store import db

    path = shutil.copy(DATA / "f494f4f-ax.db", folder)
    manual = (DATA.parents[1] / "docs/record-format.md").read_text("utf-8")
    with closing(sqlite3.connect(path)) as database:
        database.executescript(re.search(r"```sql\n(.*?)```", manual, re.DOTALL)[1])
    storage = StorageConfig(url=f"sqlite:///{path}")
    db.init_engine_and_session_factory(url=storage.url, force_init=True)
    return Client.load_from_database("experiment", storage_config=storage)


@pytest.mark.parametrize("load", [from_old_file, from_old_database])
@pytest.mark.filterwarnings("error:Skipping the unreadable")
def test_an_experiment_saved_by_an_earlier_release_continues_inside_its_cuts(load, tmp_path):
    client = load(tmp_path)
    assert client._generation_strategy.current_node == ContractionNode(seed=0, percentile=[60, 40])
    arms = optimise(client, 6, lambda p: {"loss": math.log1p(bowl(p))})
    assert min(map(bowl, arms)) < 1e-2
    records = [record_of(trial) for trial in client._experiment.trials.values()]
    assert "cut" in records[18]["decision"]
    assert 18 in next(r["decision"]["chain"] for r in records[26:] if "decision" in r)


@pytest.mark.parametrize(
    ("settings", "error", "words"),
    [
        ({"objective": "a, b, c, d, e, f, g"}, UnsupportedError, "at most 6 objectives"),
        ({"outcomes": ["cost <= 1.1 * baseline"]}, UnsupportedError, "absolute bound"),
        ({"linear": ["x + y <= -5"]}, ValueError, "contradict"),
    ],
)
def test_what_it_cannot_do_gets_a_clear_error(settings, error, words):
    with pytest.raises(error, match=words):
        client_of(**settings).get_next_trials(1)


@pytest.mark.parametrize(("objective", "sign"), [("-loss", 1), ("loss", -1), ("-2 * loss", 2)])
def test_each_kind_of_trial_is_read_with_its_state_and_its_minimised_values(objective, sign):
    client = client_of(objective=objective)
    done, stopped, failed, abandoned, _ = client.get_next_trials(max_trials=5)
    for index in (done, stopped):
        client.attach_data(index, {"loss": 5.0 + index}, progression=1)
    client.complete_trial(done, {"loss": 3.0}, progression=2)
    client.mark_trial_early_stopped(stopped)
    client.mark_trial_failed(failed)
    client.mark_trial_abandoned(abandoned)
    trials = trials_of(client)
    assert [t.state.name for t in trials] == ["COMPLETE", "PRUNED", "FAIL", "FAIL", "RUNNING"]
    assert [t.value for t in trials] == [sign * 3.0, None, None, None, None]
    curves = [list(t.intermediate_values.values()) for t in trials]
    assert curves == [[sign * 5.0, sign * 3.0], [sign * 6.0], [], [], []]


def test_an_equality_constraint_is_refused():
    client = client_of()
    client._experiment.search_space.add_parameter_constraints(
        [ParameterConstraint(equality="x + y == 1")]
    )
    with pytest.raises(UnsupportedError, match=r"cannot keep the equality.*derived parameter"):
        client.get_next_trials(1)


@pytest.mark.parametrize(("outcome", "margin"), [("cost <= 2", 5.0), ("cost >= 2", -5.0)])
def test_an_outcome_constraint_is_read_as_its_margin(outcome, margin):
    client = client_of(outcomes=[outcome])
    optimise(client, 1, lambda p: {"loss": 1.0, "cost": 7.0})
    optimise(client, 1, lambda p: {"loss": math.nan, "cost": 7.0})
    first, second = trials_of(client)
    assert _optuna.constraints(first) == {"0": margin}
    assert (first.state.name, second.state.name) == ("COMPLETE", "FAIL")


def test_an_arm_is_read_as_it_was_written():
    parameters = [
        ChoiceParameterConfig("width", [8, 16, 64], "int", is_ordered=True),
        ChoiceParameterConfig("code", [3, 1, 2], "int", is_ordered=False),
    ]
    client = client_of(parameters)
    arms = optimise(client, 9, lambda p: {"loss": p["width"] * p["code"]})
    assert {tuple(p.values()) for p in arms} == {(w, c) for w in (8, 16, 64) for c in (1, 2, 3)}
    space = AxSpace(client._experiment.search_space)
    assert [space.to_arm(trial.params, {}) for trial in trials_of(client)] == arms
    assert [(axis.categorical, axis.ranks) for axis in space._space.axes] == [
        (True, ()),
        (False, ()),
    ]


def test_nodes_are_equal_by_their_arguments():
    assert ContractionNode(seed=1) == ContractionNode(seed=1) != ContractionNode(seed=2)


def test_after_a_parameter_is_disabled_the_search_moves_to_the_new_optimum():
    def metrics(p):
        return {"loss": (p["x"] - p["y"]) ** 2 + (p["y"] - 0.8) ** 2}

    client = client_of()
    optimise(client, 16, metrics)
    client._experiment.disable_parameters_in_search_space({"y": -1.0})
    assert min(abs(arm["x"] + 1) for arm in optimise(client, 10, metrics)) < 1e-2
    assert get_contraction(client).recommended_trial.params["y"] == -1.0


@pytest.mark.parametrize("batch", [1, 4])
def test_the_first_arm_alone_is_near_the_middle(batch):
    client = client_of([RangeParameterConfig(f"x{i}", (-1.0, 1.0), "float") for i in range(8)])
    arms = [arm for _ in range(4 // batch) for arm in client.get_next_trials(batch).values()]
    assert [max(map(abs, arm.values())) <= 0.1 for arm in arms] == [True, False, False, False]


def test_old_trials_have_a_new_parameter_at_its_backfill_value():
    client = client_of()
    optimise(client, 3)
    z = RangeParameter("z", ParameterType.FLOAT, 0.0, 1.0, backfill_value=0.25)
    client._experiment.add_parameters_to_search_space([z])
    assert [trial.params["z"] for trial in trials_of(client)] == [0.25] * 3


def test_no_point_repeats_on_a_rounded_logarithmic_range():
    client = client_of()
    rate = RangeParameter("x", ParameterType.FLOAT, 0.01, 1.0, log_scale=True, digits=2)
    client._experiment.search_space = SearchSpace([rate])
    arms = optimise(client, 7, lambda p: {"loss": math.log(p["x"] / 0.03) ** 2}, batch=4)
    assert len({arm["x"] for arm in arms}) == 28


def test_no_point_repeats_in_a_hierarchical_first_batch():
    branches = {"a": ["depth"], "b": ["inner"]}
    parameters = [
        ChoiceParameterConfig("kind", ["a", "b", "c"], "str", False, dependent_parameters=branches),
        ChoiceParameterConfig("inner", ["p", "q"], "str", False, dependent_parameters={"p": ["k"]}),
        RangeParameterConfig("depth", (1, 4), "int"),
        RangeParameterConfig("k", (1, 3), "int"),
    ]
    arms = client_of(parameters).get_next_trials(max_trials=9).values()
    assert len({json.dumps(arm, sort_keys=True) for arm in arms}) == 4 + 3 + 1 + 1


def test_several_objectives_fill_the_front_within_their_thresholds():
    def metrics(p):
        loss = (p["x"] + 0.5) ** 2 + (p["y"] + 0.5) ** 2
        return {"loss": loss, "gain": -((p["x"] - 1) ** 2) - (p["y"] - 1) ** 2}

    client = client_of(objective="-loss, gain", outcomes=["loss <= 1", "gain >= -3"])
    optimise(client, 14, metrics, batch=2)
    front = client.get_pareto_frontier(use_model_predictions=False)
    assert len(front) >= 10
    assert all(abs(p["x"] - p["y"]) < 0.3 for p, *_ in front)
    contraction = get_contraction(client)
    assert contraction.contains({"x": 0.0, "y": 0.0})
    assert "gain is -" in str(contraction)
    assert sum(contraction.importances("gain").values()) == pytest.approx(1)
