"""Optuna's trials as observations and decisions. Each finished trial is read only once."""

import bisect
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from optuna.distributions import BaseDistribution
from optuna.trial import FrozenTrial, TrialState

from optuna_contraction.core.space.domain import Domain
from optuna_contraction.study import _optuna
from optuna_contraction.study.direction import Signs, check_count
from optuna_contraction.study.pruning import Forecaster
from optuna_contraction.study.ranges import RangeHistory
from optuna_contraction.study.records import Records
from optuna_contraction.study.table import Layout, Table


class History:
    """A cache of what a study's trials say. Call ``update`` before anything else.

    Args:
        signs: Per objective, 1 to minimise and -1 to maximise.

    Attributes:
        running: The running trials, as of the last update.
        records: Every readable record, by trial number.
    """

    def __init__(self, signs: Signs) -> None:
        check_count(len(signs))
        self.signs = signs
        self.running: list[FrozenTrial] = []
        self.records = Records()
        self._next_number = 0
        self._unfinished: list[int] = []
        self._ranges: dict[str, RangeHistory] = defaultdict(RangeHistory)
        self._constraint_keys: set[str] = set()
        self._forecaster = Forecaster(signs[0])
        self._arrivals: list[FrozenTrial] = []
        self._table: Table | None = None

    def continues(self, trials: Sequence[FrozenTrial]) -> bool:
        """Whether ``trials`` extend those read so far, and are not of a study made anew."""
        if self._next_number and (not trials or trials[-1].number < self._next_number - 1):
            return False
        if not self._arrivals:
            return True
        last = self._arrivals[-1]
        same = _numbered(trials, last.number)
        return same is not None and same.datetime_complete == last.datetime_complete

    def update(self, trials: Sequence[FrozenTrial]) -> None:
        """Reads what is new in ``trials``, which are the study's in order.

        A cached storage can list them with a gap, which a later listing fills.
        """
        end = trials[-1].number + 1 if trials else 0
        numbers = [*self._unfinished, *range(self._next_number, end)]
        unread = [t for t in (_numbered(trials, number) for number in numbers) if t is not None]
        for trial in unread:
            self.records.read(trial)
        finished = {trial.number for trial in unread if trial.state.is_finished()}
        self._next_number = max(self._next_number, end)
        self._unfinished = [number for number in numbers if number not in finished]
        self.running = [trial for trial in unread if trial.state == TrialState.RUNNING]
        for trial in unread:
            if trial.state.is_finished() and trial.params:
                self._arrivals.append(trial)
                self._constraint_keys.update(_optuna.constraints(trial))
                if len(self.signs) == 1:  # An intermediate value is of one objective.
                    self._forecaster.add(trial)
                for name, distribution in trial.distributions.items():
                    self._ranges[name].add(trial.number, distribution)

    def distributions(self) -> dict[str, BaseDistribution]:
        """Every parameter seen so far. Running trials count only until one has finished."""
        if self._ranges:
            return {name: ranges.current() for name, ranges in self._ranges.items()}
        return {name: d for trial in self.running for name, d in dict(trial.distributions).items()}

    def table(
        self, distributions: Mapping[str, BaseDistribution], declared: Domain | None = None
    ) -> Table:
        """The trials in the coordinates of ``distributions``."""
        moving = {
            name: ranges.grows_by_factors
            for name, ranges in self._ranges.items()
            if ranges.moves and distributions.get(name) == ranges.current()
        }
        constants = {name: d for name, d in self.distributions().items() if d.single()}
        keys = sorted(self._constraint_keys)
        layout = Layout(constants | dict(distributions), moving, keys, declared)
        table = self._table
        if table is None or table.layout != layout:
            table = self._table = Table(self.records, self.signs, layout)
        table.extend(self._arrivals[len(table.numbers) :], self._forecaster)
        table.running = self.running
        return table

    def proposed(self, number: int) -> dict[str, Any]:
        """The parameters that a trial's record proposes, if it is of the newest table's space."""
        return {} if self._table is None else self._table.space.decode(self._table.proposed(number))


def _numbered(trials: Sequence[FrozenTrial], number: int) -> FrozenTrial | None:
    if number < len(trials) and trials[number].number == number:
        return trials[number]
    place = bisect.bisect_left(trials, number, key=lambda trial: trial.number)
    return trials[place] if place < len(trials) and trials[place].number == number else None
