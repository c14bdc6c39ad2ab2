import multiprocessing
import os
import sqlite3
import subprocess
import sys
import threading
import time

import optuna
import pytest

from tests.helpers import bowl, run

FORKS = pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="no fork")


def passes(code):
    command, environment = [sys.executable, "-c", code], {**os.environ, "OPENBLAS_NUM_THREADS": "2"}
    result = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr


@pytest.mark.parametrize(
    "check",
    [
        "alone_but_for_a_progress_bar",
        "objectives_in_jobs",
        "objectives_in_a_pool",
        pytest.param("a_fork_during_a_proposal", marks=FORKS),
    ],
)
@pytest.mark.slow
def test_blas_is_limited_only_where_no_objective_can_notice(check):
    passes(f"from tests.core import threads; threads.{check}()")


@pytest.mark.slow
def test_it_proposes_where_threads_are_greenlets():
    """As in gevent's workers of Celery and Gunicorn, where a thread's id names no real thread."""
    code = (
        "from gevent import monkey; monkey.patch_all(); from tests.core import threads; "
        "threads.alone_but_for_a_progress_bar(); threads.objectives_in_jobs()"
    )
    passes(code)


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
