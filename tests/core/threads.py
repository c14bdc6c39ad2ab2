"""Checks of the BLAS limit. Each needs a process of its own, in which nobody has set one."""

import multiprocessing
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import optuna
import tqdm
from threadpoolctl import ThreadpoolController

from optuna_contraction import ContractionSampler
from tests.helpers import SEED, bowl, run

BLAS = ThreadpoolController().select(user_api="blas")


def blas_threads():
    return {pool["num_threads"] for pool in BLAS.info()}


USERS = blas_threads()


def alone_but_for_a_progress_bar():
    seen = set()

    def percentile(k):
        seen.update(blas_threads())
        return 50.0

    study = run(bowl, 5, percentile=percentile)
    seen.clear()
    with tqdm.tqdm():
        study.optimize(bowl, n_trials=15)
    assert (seen, blas_threads()) == ({1}, USERS)


def _watching(play):
    seen = set()

    def evaluate(value):
        for _ in range(10):
            seen.update(blas_threads())
            time.sleep(0.001)
        return value

    play(optuna.create_study(sampler=ContractionSampler(seed=SEED)), evaluate)
    assert seen == blas_threads() == USERS


def objectives_in_jobs():
    _watching(lambda study, evaluate: study.optimize(lambda t: evaluate(bowl(t)), 24, n_jobs=3))


def objectives_in_a_pool():
    @_watching
    def play(study, evaluate):
        with ThreadPoolExecutor(1) as pool:
            running = []
            for _ in range(12):
                trial = study.ask()
                running.append((trial, pool.submit(evaluate, bowl(trial))))
                if len(running) > 1:
                    trial, future = running.pop(0)
                    study.tell(trial, future.result())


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


def a_fork_during_a_proposal():
    def in_child():
        assert blas_threads() == USERS
        optuna.load_study(
            study_name="study", storage=study._storage, sampler=study.sampler
        ).optimize(bowl, n_trials=1)

    held = Held()
    study = run(bowl, 10, percentile=held)
    held.armed = True
    thread = threading.Thread(target=study.optimize, args=(bowl, 15))
    child = multiprocessing.get_context("fork").Process(target=in_child)
    thread.start()
    assert held.reached.wait(30)
    child.start()
    held.released.set()
    thread.join()
    child.join(30)
    exit_code = child.exitcode
    child.kill()
    assert exit_code == 0
