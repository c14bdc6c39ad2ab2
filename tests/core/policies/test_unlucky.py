"""What the default does when trainings go wrong by chance."""

import numpy as np
import optuna
import pytest

from optuna_contraction import get_contraction
from optuna_contraction.study import record
from tests.grounds import floats
from tests.helpers import SEED, copy_of, for_most_seeds, foreign, params_of, records_of, run


def unreliable(seed):
    rng = np.random.default_rng(seed)

    def objective(trial):
        trial.set_user_attr("spoiled", bool(rng.random() < 0.2))
        spoilage = trial.user_attrs["spoiled"] * rng.uniform(1, 3)
        return float(np.log1p(9 * ((floats(trial) - 0.3) ** 2).sum())) + spoilage

    return objective


def training_sets(study):
    decisions = [record.load(entry).proposal.decision for entry in records_of(study)]
    return [decision.fit.training for decision in decisions if decision is not None]


def stand_ins(study):
    """Of each stored fit, by trial number."""
    return [training.estimates for training in training_sets(study)]


def assert_a_copy_goes_on_alike(study, objective_for, seed):
    other = copy_of(study, seed=seed)
    assert get_contraction(other).stages == get_contraction(study).stages
    for own in (study, other):
        own.optimize(objective_for(seed), n_trials=3)
    assert params_of(other) == params_of(study)


@pytest.mark.studies
def test_a_fifth_of_bad_runs_does_not_hold_the_search_back():
    bests = [run(unreliable(seed), 60, seed=seed).best_value for seed in range(SEED, SEED + 12)]
    # About -3.5. Taking every value as it comes gives about -1.6.
    assert np.log10(np.maximum(bests, 1e-5)).mean() < -2.3


@pytest.mark.studies
def test_the_stand_ins_are_stored_for_bad_runs_and_a_new_sampler_goes_on_alike():
    def holds(seed):
        study = run(unreliable(seed), 36, seed=seed)
        found = stand_ins(study)[-1]
        assert all(study.best_value < v < study.trials[n].value for n, (v,) in found.items())
        assert_a_copy_goes_on_alike(study, unreliable, seed)
        return sum(1 if study.trials[n].user_attrs["spoiled"] else -1 for n in found) >= 2

    assert for_most_seeds(holds, 21)


@pytest.mark.studies
def test_the_walls_of_a_steep_valley_are_no_bad_luck():
    def valley(trial):
        return float((floats(trial) - 0.3) ** 2 @ [1e6, 1e4, 1e2, 1])

    def n_stand_ins(seed):
        return sum(map(len, stand_ins(run(valley, 50, seed=seed))))

    assert for_most_seeds(lambda seed: n_stand_ins(seed) <= 2, 7)


def collapsing(seed):
    rng = np.random.default_rng(seed)

    def objective(trial):
        x = floats(trial)
        return 4.0 if rng.random() < 0.45 else float(np.log1p(9 * ((x[:3] - 0.3) ** 2).sum()))

    return objective


@pytest.mark.studies
def test_collapses_in_nearly_half_of_the_trials_do_not_hold_the_search_back():
    bests = [run(collapsing(seed), 60, seed=seed).best_value for seed in range(SEED, SEED + 7)]
    assert np.log10(np.maximum(bests, 1e-5)).mean() < -2.5


def test_collapses_are_stored_as_failed_and_a_new_sampler_goes_on_alike():
    def holds(seed):
        study = run(collapsing(seed), 50, seed=seed)
        failed = {n for training in training_sets(study) for n in training.failed}
        assert_a_copy_goes_on_alike(study, collapsing, seed)
        return {study.trials[n].value for n in failed} == {4.0}

    assert for_most_seeds(holds)


@pytest.mark.studies
def test_collapses_do_not_blind_the_report():
    def holds(seed):
        study = foreign(collapsing(seed), 60, optuna.samplers.TPESampler, seed)
        report = get_contraction(study)
        plausible = report.plausible()
        found = plausible.contains(dict.fromkeys("abcd", 0.3)) and plausible.volume < 0.5
        return found and report.importances()["d"] < 0.03

    assert for_most_seeds(holds, 5)


def with_a_size(seed):
    """The Pareto set is a from 0 to 0.3, with b and c at 0.3."""
    loss = collapsing(seed)
    return lambda trial: (loss(trial), trial.params["a"])


@pytest.mark.studies
def test_collapses_in_one_of_two_objectives_are_stored_as_failed_and_leave_the_report_sharp():
    def holds(seed):
        study = run(with_a_size(seed), 50, direction=["minimize"] * 2, seed=seed)
        failed = training_sets(study)[-1].failed
        plausible = get_contraction(study).plausible()
        held = [plausible.contains({"a": a, "b": 0.3, "c": 0.3, "d": 0.5}) for a in (0.1, 0.2)]
        assert_a_copy_goes_on_alike(study, with_a_size, seed)
        losses = {study.trials[n].values[0] for n in failed}
        return losses == {4.0} and all(held) and plausible.volume < 0.5

    assert for_most_seeds(holds, 5)


def test_the_papers_method_takes_bad_runs_as_they_come():
    assert not any(stand_ins(run(unreliable(SEED), 30, method="paper")))
