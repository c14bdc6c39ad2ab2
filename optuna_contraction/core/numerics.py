"""The numerical settings under which the package computes, restored afterwards."""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from functools import cache
from types import FrameType
from typing import Any

import numpy as np
import scipy.linalg  # noqa: F401  # Loads SciPy's own BLAS before the controller looks for it.
from threadpoolctl import ThreadpoolController

_OPTIMISING = ("optuna.study",)
_POOLS = ("concurrent.futures.thread", "multiprocessing.pool")  # An idle one may be about to start.
_STANDARD = (os.path.dirname(threading.__file__), "<frozen")


@cache
def _controller() -> Any:
    return ThreadpoolController().select(user_api="blas")


def _may_run_objective(frame: FrameType | None, modules: tuple[str, ...]) -> bool:
    """Whether a thread is in the user's own code, or in one of the ``modules``."""
    while frame is not None:
        path = frame.f_code.co_filename
        if "-packages" not in path and not path.startswith(_STANDARD):
            return True
        if str(frame.f_globals.get("__name__")).startswith(modules):
            return True
        frame = frame.f_back
    return False


def _is_alone(parallel: bool) -> bool:
    """The threads of a notebook, a progress bar or a server are no company."""
    # Under gevent a thread's id is no key of the frames. Holding our own frame would be a cycle.
    own = id(sys._getframe())
    frames = [frame for frame in sys._current_frames().values() if id(frame) != own]
    modules = _OPTIMISING + _POOLS if parallel else _OPTIMISING
    return not any(_may_run_objective(frame, modules) for frame in frames)


@contextmanager
def computing(parallel: bool = False) -> Iterator[None]:
    """No floating-point traps, and one BLAS thread if no objective can notice.

    On matrices this small more threads are slower, and they round differently. But the limit is
    shared by the whole process: another thread's objective would get it, restore it later as its
    own, or pass it to a fork.

    Args:
        parallel: Whether other trials are running.
    """
    limit = _controller().limit(limits=1) if _is_alone(parallel) else nullcontext()
    with limit, np.errstate(all="ignore"):
        yield
