import optuna
import pytest
from optuna.trial import TrialState

from optuna_contraction import ContractionSampler, InterleavedSampler, get_contraction
from optuna_contraction.study import record
from optuna_contraction.study.history import History
from optuna_contraction.study.seats import next_seat
from tests.helpers import SEED, bowl, params_of, retry, run, xy


def history_of(trials):
    history = History((1.0,))
    history.update(trials)
    return history


def test_a_history_continues_only_with_the_trials_that_it_has_read():
    trials, others = run(bowl, 5).trials, run(bowl, 5).trials
    history = history_of(trials[:3])
    assert history.continues(trials[:3])
    assert history.continues(trials)
    assert not history.continues(trials[:2])
    assert not history.continues(others)


@pytest.mark.parametrize("n_added", [0, 12])
def test_a_study_made_anew_under_the_same_id_is_not_mistaken_for_the_old(n_added, tmp_path):
    storage = optuna.storages.get_storage(f"sqlite:///{tmp_path / 'study.db'}")
    sampler, expected = ContractionSampler(seed=SEED), run(bowl, n_added + 8)
    old = optuna.create_study(storage=storage, sampler=sampler, study_name="study")
    old.optimize(lambda trial: sum(xy(trial)), n_trials=8)
    optuna.delete_study(study_name="study", storage=storage)
    new = optuna.create_study(storage=storage, sampler=sampler, study_name="study")
    assert new._study_id == old._study_id
    new.add_trials(expected.trials[:n_added])
    new.optimize(bowl, n_trials=8)
    assert params_of(new) == params_of(expected)


def test_a_retrys_copy_of_a_record_is_not_read():
    study = run(bowl, 8)
    retry(study, study.trials[6])
    study.optimize(bowl, n_trials=1)
    assert study.trials[8].system_attrs[record.KEY]["trial"] == 6
    assert list(history_of(study.trials).records) == list(range(1, 8))


def test_a_trial_is_observed_once_it_has_finished_and_pending_until_then():
    study = run(bowl, 3)
    first, second = study.ask(), study.ask()
    history = History((1.0,))
    for trial in (first, second):
        xy(trial)
    for finished, observed in ((second, [0, 1, 2, 4]), (first, [0, 1, 2, 3, 4])):
        study.tell(finished, state=TrialState.FAIL)
        history.update(study.trials)
        table = history.table(history.distributions())
        assert table.seen.numbers.tolist() == observed
        assert len(table.pending(own_number=5)) == 5 - len(observed)
        assert len(table.pending(own_number=3)) == 0


def test_a_study_made_anew_in_the_other_direction_is_optimised_that_way(tmp_path):
    storage = optuna.storages.get_storage(f"sqlite:///{tmp_path / 'study.db'}")
    sampler = ContractionSampler(seed=SEED)
    xy(optuna.create_study(storage=storage, sampler=sampler, study_name="study").ask())
    optuna.delete_study(study_name="study", storage=storage)
    new = optuna.create_study(storage=storage, sampler=sampler, direction="maximize")
    new.optimize(lambda trial: -bowl(trial), n_trials=8)
    assert params_of(new) == params_of(run(bowl, 8))


def test_a_gap_in_the_listing_is_filled_later():
    trials = run(bowl, 8).trials
    history = history_of(trials[:2] + trials[4:6])
    assert history.table(history.distributions()).seen.numbers.tolist() == [0, 1, 4, 5]
    assert history.continues(trials)
    history.update(trials)
    assert history.table(history.distributions()).seen.numbers.tolist() == list(range(8))


def test_a_seat_counts_the_turns_in_a_gap():
    arms = {name: optuna.samplers.RandomSampler(SEED) for name in "ab"}
    study = optuna.create_study(sampler=InterleavedSampler(arms))
    study.optimize(bowl, n_trials=8)
    assert next_seat(study.trials[:4] + study.trials[7:], 8, "a", 2) == ("a", 4)


def test_a_retry_in_another_arm_does_not_hide_the_contraction():
    arms = {"ours": ContractionSampler(seed=SEED), "other": optuna.samplers.RandomSampler(SEED)}
    study = optuna.create_study(sampler=InterleavedSampler(arms))
    study.optimize(bowl, n_trials=71)
    stages = get_contraction(study).stages
    retry(study, study.trials[70])
    study.optimize(bowl, n_trials=1)
    assert get_contraction(study).stages == stages != []
