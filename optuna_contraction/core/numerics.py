"""The numerical settings under which the package computes, restored afterwards."""

from __future__ import annotations

import os
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import cache
from typing import Any

import numpy as np
import scipy.linalg  # noqa: F401  # Loads SciPy's own BLAS before the controller looks for it.
from threadpoolctl import ThreadpoolController

_lock = threading.RLock()


def _renew_lock() -> None:
    global _lock
    _lock = threading.RLock()


if hasattr(os, "register_at_fork"):  # A child must not inherit a lock that a thread holds.
    os.register_at_fork(after_in_child=_renew_lock)


@cache
def _controller() -> Any:
    return ThreadpoolController().select(user_api="blas")


def locked() -> AbstractContextManager[Any]:
    """Only the lock of ``exclusive``, for work that does no arithmetic."""
    return _lock


@contextmanager
def exclusive() -> Iterator[None]:
    """One caller at a time, one BLAS thread, and no floating-point traps.

    On matrices this small more threads are many times slower. The thread limit is shared by
    the whole process, hence the one lock, which also guards the samplers' caches.
    """
    with _lock, _controller().limit(limits=1), np.errstate(all="ignore"):
        yield
