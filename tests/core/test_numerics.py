import multiprocessing
import sqlite3
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import optuna
import pytest
from threadpoolctl import ThreadpoolController

from optuna_contraction import ContractionSampler
from tests.helpers import SEED, bowl, run

BLAS = ThreadpoolController().select(user_api="blas")
ALONE = """
import threadpoolctl, tqdm
from optuna_contraction.core.numerics import computing

def threads():
    return {p["num_threads"] for p in threadpoolctl.threadpool_info() if p["user_api"] == "blas"}

with tqdm.tqdm(), threadpoolctl.threadpool_limits(2):
    with computing():
        print(threads())
    print(threads())
"""


def blas_threads():
    return {pool["num_threads"] for pool in BLAS.info()}


def test_beside_a_progress_bar_alone_blas_is_limited_and_restored():
    result = subprocess.run([sys.executable, "-c", ALONE], capture_output=True, text=True)
    assert result.stdout.split() == ["{1}", "{2}"]


def with_jobs(study, evaluate):
    study.optimize(lambda trial: evaluate(bowl(trial)), 24, n_jobs=3)


def with_a_pool(study, evaluate):
    with ThreadPoolExecutor(1) as pool:
        running = []
        for _ in range(12):
            trial = study.ask()
            running.append((trial, pool.submit(evaluate, bowl(trial))))
            if len(running) > 1:
                trial, future = running.pop(0)
                study.tell(trial, future.result())


@pytest.mark.parametrize("play", [with_jobs, with_a_pool])
def test_objectives_in_other_threads_never_see_a_limit(play):
    seen = set()

    def evaluate(value):
        for _ in range(10):
            seen.update(blas_threads())
            time.sleep(0.001)
        return value

    with BLAS.limit(limits=2):
        play(optuna.create_study(sampler=ContractionSampler(seed=SEED)), evaluate)
        assert seen == blas_threads() == {2}


class Held:
    """A percentile that stops its thread in the middle of a proposal."""

    def __init__(self):
        self.armed, self.reached, self.released = False, threading.Event(), threading.Event()

    def __call__(self, k):
        if self.armed:
            self.armed = False
            self.reached.set()
            self.released.wait(30)
        return 50.0


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
@pytest.mark.filterwarnings("ignore:This process .* is multi-threaded")
def test_a_process_forked_during_a_proposal_has_its_threads_and_can_propose():
    def in_child():
        assert blas_threads() == {2}
        study.optimize(bowl, n_trials=1)

    held = Held()
    study = run(bowl, 10, percentile=held)
    held.armed = True
    thread = threading.Thread(target=study.optimize, args=(bowl, 15))
    child = multiprocessing.get_context("fork").Process(target=in_child)
    with BLAS.limit(limits=2):
        thread.start()
        assert held.reached.wait(30)
        study = optuna.load_study(study_name="study", storage=study._storage, sampler=study.sampler)
        child.start()
        held.released.set()
        thread.join()
    child.join(30)
    exit_code = child.exitcode
    child.kill()
    assert exit_code == 0


def test_a_busy_database_stalls_no_other_study(tmp_path):
    busy = run(bowl, 5, storage=f"sqlite:///{tmp_path}/busy.db?timeout=60")
    free = optuna.create_study(sampler=busy.sampler)
    trial = busy.ask()
    blocker = sqlite3.connect(tmp_path / "busy.db")
    blocker.execute("BEGIN EXCLUSIVE")
    stalled = threading.Thread(target=bowl, args=(trial,))
    other = threading.Thread(target=free.optimize, args=(bowl, 8))
    stalled.start()
    time.sleep(0.2)
    other.start()
    other.join(20)
    finished = not other.is_alive() and stalled.is_alive()
    blocker.close()
    stalled.join()
    other.join()
    assert finished
