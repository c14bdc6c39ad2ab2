"""How the default looks for other basins, once it has located one."""

import numpy as np
import pytest

from optuna_contraction.core.sets.region import ROOT
from optuna_contraction.study import record
from tests.grounds import floats, smooth
from tests.helpers import for_most_seeds, records_of, run


@pytest.mark.studies
def test_a_deeper_basin_is_found_after_a_start_in_another():
    """In 4 dimensions. The other basin is deeper only in a tip that no single trial would hit."""

    def objective(trial):
        x = floats(trial)
        return min(1 + 4 * ((x - 0.35) ** 2).sum(), 0.9 + 9 * ((x - 0.8) ** 2).sum())

    def best_value(seed):
        study = run(objective, 0, seed=seed)
        for point in 0.35 + 0.1 * np.random.default_rng(seed).standard_normal((10, 4)):
            study.enqueue_trial(dict(zip("abcd", point.clip(0, 1), strict=True)))
        study.optimize(objective, 90, callbacks=[lambda _, t: t.value < 0.901 and study.stop()])
        return study.best_value

    assert for_most_seeds(lambda seed: best_value(seed) < 0.901, 45)


def n_rival_trials(objective, seed, **options):
    records = records_of(run(objective, 100, seed=seed, **options))
    return sum(record.load(entry).proposal.level < ROOT for entry in records)


@pytest.mark.studies
def test_the_slopes_of_a_lone_basin_get_few_searches_of_their_own():
    assert for_most_seeds(lambda seed: n_rival_trials(smooth, seed) <= 10, 5)


@pytest.mark.studies
def test_a_slope_behind_infeasible_ground_gets_a_search_of_its_own():
    def objective(trial):
        return ((floats(trial, "abc") - 0.3) ** 2).sum()

    def gap(trial):
        return [0.01 - (trial.params["a"] - 0.55) ** 2]

    options = {"constraints_func": gap, "n_startup_trials": 40}
    assert for_most_seeds(lambda seed: n_rival_trials(objective, seed, **options) > 0, 19)
