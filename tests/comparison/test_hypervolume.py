import moocore
import numpy as np
import optuna
import pytest

from optuna_contraction import ContractionSampler, compare
from optuna_contraction.study.hypervolume import volumes_so_far
from tests.helpers import BOTH, SEED, two_bowls

SAMPLERS = {"ours": ContractionSampler, "random": optuna.samplers.RandomSampler}


@pytest.mark.parametrize(("count", "tolerance"), [(2, 1e-12), (4, 1e-12), (6, 0.01)])
def test_volumes_agree_with_those_of_each_prefix(count, tolerance):
    values = np.random.default_rng(SEED).random((30, count))
    values[3] = np.inf
    usable = np.minimum(values, 1)
    expected = [moocore.hypervolume(usable[: i + 1], ref=[0.9] * count) for i in range(30)]
    np.testing.assert_allclose(
        volumes_so_far(values, np.full(count, 0.9)), expected, atol=tolerance
    )


def test_several_objectives_are_compared_by_hypervolume():
    def objective(trial):
        first, second = two_bowls(trial)
        return first, -second

    result = compare(
        objective, SAMPLERS, 20, 1, directions=["minimize", "maximize"], reference_point=(5, -5)
    )
    ours, random = result.rows
    values = [(t.values[0], -t.values[1]) for t in result.studies[0].trials[::2]]
    assert ours.median == pytest.approx(moocore.hypervolume(values, ref=[5, 5]))
    assert ours.median > result.target > random.median
    assert (ours.n_reached, random.n_reached) == (1, 0)
    assert "median hypervolume" in str(result)
    assert result.plot().data[0].y[-1] == pytest.approx(ours.median)


def test_the_default_reference_point_lies_beyond_the_front():
    result = compare(two_bowls, SAMPLERS, 8, 1, directions=BOTH)
    assert (
        np.array([t.values for t in result.studies[0].best_trials]) < result.reference_point
    ).all()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"directions": BOTH, "reference_point": [1.0]}, "reference_point"),
        ({"reference_point": [1.0]}, "needs several objectives"),
        ({"directions": BOTH, "direction": "maximize"}, "not both"),
    ],
)
def test_wrong_arguments(options, words):
    with pytest.raises(ValueError, match=words):
        compare(two_bowls, SAMPLERS, 1, 1, **options)
