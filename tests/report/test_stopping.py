import logging
import math
import pickle

import numpy as np
import optuna
import pytest

from optuna_contraction import ContractionSampler, StopCallback, get_contraction
from tests.helpers import SEED, bowl, xy


@pytest.mark.parametrize("sampler", [ContractionSampler, optuna.samplers.TPESampler])
@pytest.mark.parametrize(("direction", "sign"), [("minimize", 1), ("maximize", -1)])
def test_it_stops_within_the_tolerance_and_says_why(sampler, direction, sign, caplog):
    study, logger = optuna.create_study(sampler=sampler(seed=SEED), direction=direction), "optuna"
    logging.getLogger(logger).addHandler(caplog.handler)
    try:
        with caplog.at_level(logging.INFO, logger):
            study.optimize(lambda t: sign * bowl(t), n_trials=300, callbacks=[StopCallback(0.1)])
    finally:
        logging.getLogger(logger).removeHandler(caplog.handler)
    assert 12 <= len(study.trials) < 300
    assert abs(study.best_value) <= 0.1
    assert abs(study.best_value - get_contraction(study).plausible().best_case) <= 0.1
    assert f"Stopping after trial {len(study.trials) - 1}" in caplog.text
    assert "within the tolerance of 0.1" in caplog.text


def test_it_goes_on_while_more_can_be_gained():
    rng, study = np.random.default_rng(SEED), optuna.create_study()
    study.optimize(lambda t: 0 * sum(xy(t)) + rng.normal(), 60, callbacks=[StopCallback(0.1)])
    assert len(study.trials) == 60


@pytest.mark.slow
def test_every_worker_stops_and_a_smaller_tolerance_goes_on(tmp_path):
    url = f"sqlite:///{tmp_path / 'study.db'}"
    first = optuna.create_study(storage=url, study_name="s", sampler=ContractionSampler(seed=SEED))
    first.optimize(bowl, n_trials=300, n_jobs=3, callbacks=[StopCallback(0.3)])
    count = len(first.trials)
    assert count < 100
    second = optuna.load_study(storage=url, study_name="s", sampler=ContractionSampler(seed=SEED))
    second.optimize(bowl, n_trials=3, callbacks=[StopCallback(1e-12)])
    assert len(first.trials) == count + 3
    second.optimize(bowl, n_trials=50, callbacks=[pickle.loads(pickle.dumps(StopCallback(0.6)))])
    assert len(first.trials) < count + 20


@pytest.mark.parametrize("tolerance", [0, -1, math.inf, math.nan, "1", None, True])
def test_a_wrong_tolerance_is_refused(tolerance):
    with pytest.raises(ValueError, match="`tolerance` must be"):
        StopCallback(tolerance)
