import subprocess
import sys
from functools import cache

import numpy as np
import pytest
from optuna.trial import TrialState
from scipy.spatial.distance import pdist

from optuna_contraction import get_contraction
from optuna_contraction.study import record
from optuna_contraction.study.history import History
from tests.helpers import (
    SEED,
    bowl,
    copy_of,
    for_most_seeds,
    median,
    median_best,
    n_distinct,
    records_of,
    run,
    runs,
    xy,
)
from tests.servers import KINDS, connect

WORKER = """
import sys, time
import optuna
from tests.helpers import SEED, ContractionSampler, bowl
from tests.servers import connect

def hang(trial):
    bowl(trial)
    print("mid-trial", flush=True)
    time.sleep(120)

optuna.logging.set_verbosity(optuna.logging.ERROR)
storage, sampler = connect(sys.argv[1]), ContractionSampler(seed=SEED)
study = optuna.load_study(study_name="study", storage=storage, sampler=sampler)
study.optimize(hang if sys.argv[2] == "hang" else bowl, n_trials=22)
"""


@pytest.mark.parametrize("method", ["adaptive", "paper"])
def test_pending_trials_repel_a_batch(method):
    studies = runs(bowl, 8, method=method)
    assert median(pdist([xy(s.ask()) for _ in range(10)]).min() for s in studies) > 0.01


def test_a_batch_before_any_result_is_spread_out():
    studies = [run(bowl, 0, seed=SEED + i) for i in range(9)]
    assert median(pdist([xy(s.ask()) for _ in range(16)]).min() for s in studies) > 0.1


def test_a_batch_on_a_grid_has_no_repeats_in_any_order():
    def objective(trial):
        return trial.suggest_int("a", 0, 5) + trial.suggest_int("b", 0, 5)

    study = run(objective, 10)
    for trial in reversed([study.ask() for _ in range(26)]):
        objective(trial)
    assert n_distinct(study.trials) == 36


@pytest.mark.studies
def test_trials_told_in_batches_and_out_of_order_converge():
    studies = runs(bowl, 0)
    for study in studies * 9:
        batch = [(trial := study.ask(), bowl(trial)) for _ in range(8)]
        for trial, value in reversed(batch):
            study.tell(trial, value)
    assert median_best(studies) < 1e-5


@pytest.mark.parametrize("kind", KINDS)
def test_threads_share_one_sampler(kind, storage_factory):
    study = run(bowl, 0, storage=connect(storage_factory(kind)))
    study.optimize(bowl, n_trials=50, n_jobs=4)
    assert n_distinct(study.trials) == 50
    assert study.best_value < 1e-2
    assert get_contraction(study).stages


@pytest.mark.parametrize("kind", KINDS[1:])
@pytest.mark.slow
def test_processes_with_one_seed_go_on_when_one_is_killed(kind, storage_factory):
    address = storage_factory(kind)
    study = run(bowl, 6, storage=connect(address))
    command = [sys.executable, "-W", "error::RuntimeWarning", "-c", WORKER, address]
    workers = [subprocess.Popen([*command, "work"]) for _ in range(2)]
    with subprocess.Popen([*command, "hang"], stdout=subprocess.PIPE, text=True) as victim:
        assert victim.stdout.readline() == "mid-trial\n"
        victim.kill()
    assert [worker.wait(120) for worker in workers] == [0, 0]
    states = [trial.state for trial in study.trials]
    assert (states.count(TrialState.COMPLETE), states.count(TrialState.RUNNING)) == (50, 1)
    assert n_distinct(study.trials) == 51
    assert study.best_value < 1e-3
    assert get_contraction(study).stages


def with_simultaneous_cuts():
    """Yields studies whose last two trials both cut, each without seeing the other's record."""
    for seed in range(SEED, SEED + 20):
        trials = run(bowl, 40, seed=seed).trials
        cutters = [t for t in trials[1:] if "cut" in t.system_attrs[record.KEY].get("decision", {})]
        study = run(bowl, cutters[0].number if cutters else 0, seed=seed)
        first, second = copy_of(study, seed=seed), copy_of(study, seed=seed + 1)
        second.tell(second.ask(), state=TrialState.FAIL)
        for worker in (first, second):
            worker.optimize(bowl, n_trials=1)
            study.add_trial(worker.trials[-1])
        if sum("cut" in entry.get("decision", {}) for entry in records_of(study)) == 2:
            yield study


def test_two_workers_that_cut_at_once_end_on_one_chain():
    study = next(with_simultaneous_cuts())
    winner, loser = (trial.number for trial in study.trials[-2:])
    assert loser not in [stage.trial_number for stage in get_contraction(study).stages]
    study.optimize(bowl, n_trials=25)
    later = records_of(study)[-25:]
    chains = [entry["decision"]["chain"] for entry in later if "decision" in entry]
    assert any(winner in chain for chain in chains)
    assert not any(loser in chain for chain in chains)


@pytest.mark.filterwarnings("error", "ignore:unclosed database:ResourceWarning")
def test_a_record_that_is_read_before_the_trials_it_names_is_kept():
    study = run(bowl, 40)
    numbers = [stage.trial_number for stage in get_contraction(study).stages]
    torn = study.trials
    torn[numbers[0] - 1].state = TrialState.RUNNING
    history = History((1.0,))
    for trials, known in ((torn, False), (study.trials, True)):
        history.update(trials)
        ledger = history.table(history.distributions()).ledger(history.records[1].options)
        assert (numbers[0] in ledger.cuts) == known


@pytest.mark.studies
def test_dead_workers_trials_do_not_hold_the_search_back():
    studies = runs(bowl, 6)
    for study in studies:
        for _ in range(8):
            xy(study.ask())
        study.ask()
        study.optimize(bowl, n_trials=50)
    assert median_best(studies) < 1e-6


def collide(objective, n_trials, seed=SEED):
    """Whether two workers that propose at the same moment choose one point."""
    study, chosen = run(objective, n_trials, seed=seed), []
    for n_earlier in range(2):
        view = copy_of(study, seed=seed)
        for _ in range(n_earlier):
            view.ask()  # Started, but its record is not written yet.
        view.optimize(objective, n_trials=1)
        chosen.append(view.trials[-1])
    return n_distinct(chosen) == 1


@pytest.mark.parametrize("n_trials", [7, 20, 31])
def test_workers_that_propose_at_the_same_moment_choose_different_points(n_trials):
    assert not collide(bowl, n_trials)


@pytest.mark.slow
def test_on_a_grid_racing_workers_seldom_meet():
    def objective(trial):
        return (trial.suggest_int("a", 0, 30) - 9) ** 2 + abs(trial.suggest_int("b", 0, 30) - 4)

    # Workers that ignored each other would meet in about 12 of these 32.
    met = [collide(objective, n, SEED + i) for n in (7, 12, 20, 31) for i in range(8)]
    assert sum(met) <= 6


def in_batches(study, objective, n_batches):
    for _ in range(n_batches):
        trials = [study.ask() for _ in range(8)]
        for trial, value in [(trial, objective(trial)) for trial in trials]:
            study.tell(trial, value)
    return study.trials[-8 * n_batches :]


@pytest.mark.parametrize("penalty", [30.0, 1e9])
@pytest.mark.studies
def test_batches_keep_clear_of_a_flat_penalty(penalty):
    def objective(trial):
        return penalty if max(map(abs, xy(trial))) > 1.3 else bowl(trial)

    @cache
    def values(seed):
        return [t.value for t in in_batches(run(objective, 0, seed=seed), objective, 12)]

    assert for_most_seeds(lambda seed: values(seed)[8:].count(penalty) <= 12, 21)
    assert for_most_seeds(lambda seed: min(values(seed)) < 1e-4, 7)


@pytest.mark.slow
@pytest.mark.parametrize("n_before", [12, 30])
def test_a_batch_after_the_answer_is_found_holds_no_twins(n_before):
    def objective(trial):
        return float(np.sum((np.array(xy(trial)) - 0.7) ** 2))

    study = run(objective, n_before)
    for _ in range(3):
        points = [list(t.params.values()) for t in in_batches(study, objective, 1)]
        assert pdist(points).min() > 4e-3


@pytest.mark.studies
def test_a_dead_workers_point_beside_the_optimum_does_not_end_the_search():
    studies = runs(bowl, 0)
    for study in studies:
        study.enqueue_trial({"x": 0.703, "y": -0.4})
        xy(study.ask())
        study.optimize(bowl, n_trials=45)
    assert median_best(studies) < 1e-7
