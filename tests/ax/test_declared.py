"""What an Ax space declares, its linear constraints and its hierarchy, holds in the report too."""

import numpy as np
import pytest

pytest.importorskip("ax")

from ax.api.configs import ChoiceParameterConfig, DerivedParameterConfig, RangeParameterConfig
from ax.core.parameter import ParameterType, RangeParameter
from ax.core.parameter_constraint import ParameterConstraint

from optuna_contraction.ax import get_contraction
from tests.ax.test_node import XY, client_of, optimise
from tests.helpers import SEED

WEIGHTS = [f"w{j}" for j in range(8)]


def blender():
    """Its constraint leaves one part in 40,320 of the box."""
    parameters = [RangeParameterConfig(name, (0.0, 1.0), "float") for name in WEIGHTS]
    return client_of(parameters, [" + ".join(WEIGHTS) + " <= 1"])


def attach(client, parameters, metrics):
    client.complete_trial(client.attach_trial(parameters), raw_data=metrics)


@pytest.fixture(scope="module")
def bounded():
    """The bowl's bottom is forbidden. The best that is left is 1.69 / 1.5, on the boundary."""
    client = client_of(linear=["x + y <= -1"])
    optimise(client, 30)
    return client


def test_no_gain_is_promised_on_forbidden_ground(bounded):
    best_case = get_contraction(bounded).plausible().best_case
    assert 1.69 / 1.5 - 0.05 < best_case < 1.69 / 1.5 + 1e-9


def test_the_sets_hold_no_forbidden_point(bounded):
    contraction = get_contraction(bounded)
    for part in (contraction, contraction.plausible(0.99)):
        assert not part.contains({"x": 0.7, "y": -0.4})
        assert max(p["x"] + p["y"] for p in part.sample(300, seed=SEED)) <= -1 + 1e-5
    assert contraction.plausible().contains(contraction.recommended_trial.params)


def test_a_volume_is_a_share_of_what_is_allowed(bounded):
    points = np.random.default_rng(SEED).uniform(-2, 2, (3000, 2))
    allowed = [{"x": x, "y": y} for x, y in points.tolist() if x + y <= -1]
    contraction = get_contraction(bounded)
    plausible = contraction.plausible(0.99)
    for part, volume in (plausible, plausible.volume), (contraction, contraction.stages[-1].volume):
        share = np.mean([part.contains(p) for p in allowed])
        assert volume == pytest.approx(share, abs=0.01 + 4 * np.sqrt(share / len(allowed)) / 2)


def test_without_evidence_samples_are_even_over_a_tiny_allowed_part():
    contraction = get_contraction(blender())
    assert contraction.sample(0) == []
    for part in (contraction, contraction.plausible()):
        points = np.array([list(p.values()) for p in part.sample(2000, seed=SEED)])
        assert points.sum(axis=1).max() <= 1 + 1e-5
        assert points.mean(axis=0) == pytest.approx(1 / 9, abs=0.03)
        assert points.sum(axis=1).mean() == pytest.approx(8 / 9, abs=0.03)


def test_a_tiny_allowed_part_is_not_taken_for_evidence():
    client, rng = blender(), np.random.default_rng(SEED)
    for weights in rng.dirichlet(np.ones(9), 30)[:, :8].tolist():
        attach(client, dict(zip(WEIGHTS, weights, strict=True)), {"loss": rng.normal()})
    plausible = get_contraction(client).plausible(0.99)
    assert plausible.volume > 0.5
    assert max(sum(p.values()) for p in plausible.sample(100, seed=SEED)) <= 1 + 1e-5


def test_a_trial_right_on_the_boundary_counts():
    client = client_of(linear=["x + y <= -1"])
    optimise(client, 3)
    attach(client, {"x": -0.125, "y": -0.875}, {"loss": -1.0})
    contraction = get_contraction(client)
    assert contraction.recommended_trial.value == -1.0
    assert contraction.contains({"x": -0.125, "y": -0.875})


def test_the_search_treats_a_trial_on_the_boundary_as_one_just_inside():
    def next_trials(inset):
        client, point = client_of(linear=["x + y <= -1"]), {"x": -1.5, "y": 0.5 - inset}
        optimise(client, 8)
        attach(client, point, {"loss": -50.0})
        return [list(p.values()) for p in optimise(client, 2)]

    assert np.allclose(next_trials(0.0), next_trials(1e-9), atol=1e-3)


def test_a_constraint_that_the_report_cannot_keep_is_named():
    client = client_of(linear=["x <= 1"])
    client._experiment.search_space.add_parameter_constraints(
        [ParameterConstraint(equality="x + y == 1")]
    )
    with pytest.warns(UserWarning, match=r"The report ignores.*x.*y"):
        contraction = get_contraction(client)
    assert max(p["x"] for p in contraction.sample(100, seed=SEED)) <= 1 + 1e-5


def test_constraints_that_leave_nothing_are_named():
    with pytest.raises(ValueError, match="no point that keeps the parameter constraints"):
        get_contraction(client_of(linear=["x + y <= -5"])).sample(1)


def test_the_hierarchy_holds_before_any_trial_has_shown_it():
    kind = ChoiceParameterConfig(
        "kind", ["a", "b"], "str", is_ordered=False, dependent_parameters={"a": ["x"], "b": ["y"]}
    )
    client = client_of([kind, *XY])
    for p in get_contraction(client).sample(20, seed=SEED):
        assert set(p) == {"kind", "x" if p["kind"] == "a" else "y"}


def test_a_sample_is_an_arm_and_an_arm_can_be_asked_about():
    parameters = [*XY, DerivedParameterConfig("z", "1 - x - y", "float")]
    client = client_of(parameters)
    (arm,) = optimise(client, 1)
    contraction = get_contraction(client)
    for part in (contraction, contraction.plausible()):
        assert part.contains(arm)
        assert part.contains({"x": 0.0, "y": 0.0})
        (p,) = part.sample(1, seed=SEED)
        assert p["z"] == pytest.approx(1 - p["x"] - p["y"])
        client.attach_trial(p)


def test_a_parameter_that_was_just_added_is_searched_and_no_constant():
    client = client_of(linear=["x + y <= -1"])
    optimise(client, 6)
    z = RangeParameter("z", ParameterType.FLOAT, 0.0, 1.0, backfill_value=0.25)
    client._experiment.add_parameters_to_search_space([z])
    samples = get_contraction(client).sample(20, seed=SEED)
    assert len({p["z"] for p in samples}) == 20
    assert max(p["x"] + p["y"] for p in samples) <= -1 + 1e-5


def test_a_loss_of_zero_has_no_sign():
    client = client_of()
    optimise(client, 1, lambda p: {"loss": 0.0})
    assert "with the value 0." in str(get_contraction(client))
