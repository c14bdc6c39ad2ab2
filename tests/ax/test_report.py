import pytest

pytest.importorskip("ax")

from ax.api.configs import ChoiceParameterConfig

import optuna_contraction
from optuna_contraction.ax import get_contraction
from tests.ax.test_node import XY, bowl, client_of, optimise


@pytest.mark.parametrize(("objective", "sign"), [("-score", 1), ("score", -1)])
def test_the_report_speaks_in_the_clients_names_values_and_direction(objective, sign):
    width = ChoiceParameterConfig("width", [16, 32, 64, 128], "int", is_ordered=True)
    kind = ChoiceParameterConfig("kind", ["a", "b"], "str", is_ordered=False)
    client = client_of([*XY, width, kind], objective=objective)

    def loss(p):
        return 1 + bowl(p) + 64 / p["width"] + 2 * (p["kind"] == "a")

    arms = optimise(client, 40, lambda p: {"score": sign * loss(p)})
    contraction = get_contraction(client)
    trial, plausible = contraction.recommended_trial, contraction.plausible()
    assert trial.params == arms[trial.user_attrs["trial_index"]]
    assert (trial.params["width"], trial.params["kind"]) == (128, "b")
    assert trial.value == pytest.approx(sign * loss(trial.params))
    assert sign * plausible.best_case < sign * trial.value
    assert contraction.ranges_to_widen() == {"width": "high"}
    assert all(plausible.contains(p) and p["width"] >= 16 for p in plausible.sample(5, seed=0))
    assert 128 in plausible.distributions()["width"].choices
    assert contraction.stages
    assert "Where the sampler is looking" in str(contraction)


def test_a_wrong_argument_is_refused_and_an_empty_client_is_not():
    with pytest.raises(TypeError, match=r"optuna_contraction\.ax\.get_contraction"):
        optuna_contraction.get_contraction(client_of())
    with pytest.raises(TypeError, match="must be an Ax Client"):
        get_contraction(None)
    assert "too little evidence" in str(get_contraction(client_of()))
