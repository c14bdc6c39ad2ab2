import math

import numpy as np
import optuna
import pytest

from optuna_contraction import ContractionSampler
from optuna_contraction.core.policies.options import Options
from tests.helpers import SEED, bowl


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("seed", -1),
        ("seed", 1.5),
        ("method", "best"),
        ("n_startup_trials", -1),
        ("n_startup_trials", True),
        ("independent_sampler", "random"),
        ("warn_independent_sampling", "no"),
        ("constraints_func", [0.0]),
        ("percentile", 0),
        ("percentile", 100),
        ("percentile", "50"),
        ("percentile", []),
        ("percentile", [50, math.nan]),
        ("percentile", lambda k: -1),
        ("percentile", lambda: 50),
        ("confidence", -0.1),
        ("confidence", math.inf),
        ("failure_probability", 1),
        ("omega", 0),
        ("omega", 1.1),
        ("n_explore", 0),
        ("min_rounds", 0),
        ("max_contractions", -1),
    ],
)
def test_a_wrong_argument_is_named_at_construction(name, value):
    with pytest.raises(ValueError, match=f"`{name}`"):
        ContractionSampler(**{name: value})


def test_confidence_excludes_failure_probability():
    with pytest.raises(ValueError, match="not both"):
        ContractionSampler(confidence=2, failure_probability=0.1)


@pytest.mark.parametrize("schedule", [[60, 50], np.array([60, 50]), lambda k: max(60 - 10 * k, 50)])
def test_a_schedule_gives_a_value_for_every_cut(schedule):
    for options in (Options(percentile=schedule), Options(percentile=schedule).tabulated()):
        assert [options.percentile_at(k, 1.0) for k in range(4)] == [60, 50, 50, 50]


@pytest.mark.parametrize("count", [7, None])
def test_failure_probability_meets_the_union_bound(count):
    options = Options(failure_probability=0.1, max_contractions=count)
    total = sum(options.confidence_at(k, 0.0) ** -2 for k in range(count or 5000))
    assert 0.999 < total / (5 / 6 * math.log(1 / 0.9)) <= 1 + 1e-12


def test_a_schedule_that_goes_wrong_later_reaches_the_user():
    study = optuna.create_study(
        sampler=ContractionSampler(seed=SEED, percentile=lambda k: 50 - 20 * k)
    )
    with pytest.raises(ValueError, match=r"`percentile`.*k=3"):
        study.optimize(bowl, n_trials=150)
