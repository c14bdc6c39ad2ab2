import multiprocessing
import threading

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from optuna_contraction.core.numerics import exclusive
from tests.helpers import bowl, run


def blas_threads():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


def test_blas_is_found_and_limited_to_one_thread():
    with threadpool_limits(2), exclusive():
        assert blas_threads() == {1}


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
@pytest.mark.filterwarnings("ignore:This process .* is multi-threaded")
def test_a_process_forked_while_another_thread_proposes_can_propose():
    held, forked = threading.Event(), threading.Event()

    def propose_slowly():
        with exclusive():
            held.set()
            forked.wait()

    thread = threading.Thread(target=propose_slowly)
    child = multiprocessing.get_context("fork").Process(target=run, args=(bowl, 6))
    thread.start()
    held.wait()
    child.start()
    forked.set()
    thread.join()
    child.join(30)
    exit_code = child.exitcode
    child.kill()
    assert exit_code == 0
