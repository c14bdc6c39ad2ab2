"""Choices that are all numbers."""

import numpy as np
import pytest

from optuna_contraction.core.gp.fitting import fit_flexible
from optuna_contraction.core.gp.kernel import Hyperparameters, Weights
from optuna_contraction.core.gp.posterior import Data
from optuna_contraction.core.gp.surrogate import Surrogate
from optuna_contraction.core.policies.adaptive import tuning
from optuna_contraction.core.space.axis import Axis
from optuna_contraction.core.space.domain import Domain
from tests.helpers import SEED, median

RANKS = np.array([5, 1, 7, 3, 0, 4, 2, 6])
DOMAIN = Domain((Axis.choices(8, tuple(RANKS.tolist())), Axis(0.0, 1.0)))


@pytest.mark.parametrize("ordered", [(), (0,)])
def test_the_distance_between_two_choices(ordered):
    """This is part of record format 2."""
    features = DOMAIN.embed(np.column_stack([(np.arange(8) + 0.5) / 8, np.zeros(8)]))
    hyper = Hyperparameters(np.zeros(2), Weights(), ordered=ordered)
    distances = np.linalg.norm(hyper.whiten(features[1:] - features[0], DOMAIN), axis=1)
    expected = np.hypot((RANKS[1:] - RANKS[0]) / 7, 0.2) if ordered else 1.0
    np.testing.assert_allclose(distances, expected)


def error_of(domain, phases, seed):
    """On fresh points, after a study's worth of refits on 32 samples."""
    rng = np.random.default_rng(seed)
    points = domain.snap(rng.random((232, 2)))
    values = np.sin(3 * points[:, 1] + phases[(8 * points[:, 0]).astype(int)])
    features, fits = domain.embed(points), []
    centre = features[np.argmin(values[:32])]
    data = Data(features[:32] - centre, values[:32], domain)
    for _ in range(12):
        fits = [fit_flexible(data, fits, tuning.PRIORS, tuning.EFFORT, 0, rng)]
    model = Surrogate(features[:32], values[:32], fits[0], centre, domain)
    predicted = [model.warp.best + model.warp.gap(mean) for mean in model.mean(features[32:])]
    return np.median(np.abs(predicted - values[32:]))


@pytest.mark.parametrize(("phases", "most"), [(0.4 * RANKS, 0.7), (0.8 * (RANKS % 2), 1.3)])
@pytest.mark.studies
def test_the_order_helps_where_the_data_agree_and_does_no_harm_elsewhere(phases, most):
    unordered = Domain((Axis.choices(8), Axis(0.0, 1.0)))
    seeds = range(SEED, SEED + 9)
    ratios = [error_of(DOMAIN, phases, seed) / error_of(unordered, phases, seed) for seed in seeds]
    assert median(ratios) < most
