"""The readable records of a study's trials."""

import warnings
from itertools import islice

from optuna.trial import FrozenTrial

from optuna_contraction.study import _optuna, record, seats


class Records(dict[int, record.Record]):
    """By trial number, in the order of reading. An unreadable one is left out, with one warning.

    Attributes:
        outdated: The trials whose records were made on other data, or under another number.
        reported: Whether the user has been told of those.
    """

    def __init__(self) -> None:
        self._unreadable: set[int] = set()
        self.outdated: set[int] = set()
        self.reported = False

    def read(self, trial: FrozenTrial) -> None:
        number = trial.number
        if number in self or number in self._unreadable or record.KEY not in trial.system_attrs:
            return
        try:
            loaded = record.load(trial.system_attrs[record.KEY])
        except record.DamagedRecordError as error:
            self.skip(number, str(error))
        else:
            if loaded.trial == number:
                self[number] = loaded
            elif not _optuna.is_retry(trial) and seats.seat_of(trial) is None:
                self.outdated.add(number)

    def after(self, count: int) -> list[record.Record]:
        """All but the first ``count``, without a walk through those."""
        return list(islice(reversed(self.values()), len(self) - count))[::-1]

    def complaint(self) -> str:
        """Empty unless there are outdated records."""
        if not self.outdated:
            return ""
        return (
            f"The cuts from trial {min(self.outdated)} on that were made on other data are "
            "dropped: the study's values, direction or numbering have changed since. The trials "
            "are still used."
        )

    def skip(self, number: int, reason: str) -> None:
        if not self._unreadable:
            warnings.warn(
                f"Skipping the unreadable contraction record of trial {number} ({reason}), and "
                "any others like it. The trials' parameters and values are still used.",
                stacklevel=2,
            )
        self._unreadable.add(number)
