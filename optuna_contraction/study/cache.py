"""Keeps a sampler's history between its calls, for one thread at a time."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from optuna.study import Study

from optuna_contraction.study import _optuna
from optuna_contraction.study.direction import signs_of
from optuna_contraction.study.history import History


class _Slot:
    def __init__(self, key: object) -> None:
        self.key, self.lock = key, threading.RLock()
        self.history: History | None = None


class HistoryCache:
    """Each study gets a lock of its own, so one whose storage is busy stalls no other."""

    def __init__(self) -> None:
        self._slot: _Slot | None = None

    @contextmanager
    def of(self, study: Study) -> Iterator[History]:
        """The study's history, up to date."""
        # A forked process starts anew: a thread may have held the lock, halfway through an update.
        signs, slot = signs_of(study), self._slot
        key = _optuna.identity(study), signs, os.getpid()
        if slot is None or slot.key != key:
            slot = self._slot = _Slot(key)
        with slot.lock:
            trials = _optuna.all_trials(study)
            # It is put back only after a clean exit: Ctrl-C can leave it half updated.
            history, slot.history = slot.history, None
            if history is None or not history.continues(trials):
                history = History(signs)
            history.update(trials)
            yield history
            slot.history = history
