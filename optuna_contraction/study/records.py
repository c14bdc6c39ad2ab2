"""The readable records of a study's trials."""

from __future__ import annotations

import warnings

from optuna.trial import FrozenTrial

from optuna_contraction.study import record


class Records(dict[int, record.Record]):
    """By trial number, in the order of reading. An unreadable one is left out, with one warning."""

    def __init__(self) -> None:
        self._unreadable: set[int] = set()

    def read(self, trial: FrozenTrial) -> None:
        number = trial.number
        if number in self or number in self._unreadable or record.KEY not in trial.system_attrs:
            return
        try:
            loaded = record.load(trial.system_attrs[record.KEY])
        except record.DamagedRecordError as error:
            self.skip(number, str(error))
        else:
            if loaded.trial == number:  # A retry holds a copy of the failed trial's record.
                self[number] = loaded

    def skip(self, number: int, reason: str) -> None:
        if not self._unreadable:
            warnings.warn(
                f"Skipping the unreadable contraction record of trial {number} ({reason}), and "
                "any others like it. The trials' parameters and values are still used.",
                stacklevel=2,
            )
        self._unreadable.add(number)
