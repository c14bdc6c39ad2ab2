"""Optuna's trials as observations and decisions. Each finished trial is read only once."""

from __future__ import annotations

import bisect
import hashlib
import json
import math
import warnings
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from optuna.distributions import BaseDistribution
from optuna.trial import FrozenTrial, TrialState

from optuna_contraction import _optuna, record
from optuna_contraction.core.arrays import Floats
from optuna_contraction.core.conditions import learn_conditions
from optuna_contraction.core.decisions import Decision, Ledger
from optuna_contraction.core.domain import Domain
from optuna_contraction.core.observations import Observations
from optuna_contraction.core.region import CutCache
from optuna_contraction.pruning import Forecaster
from optuna_contraction.space import RangeHistory, Space

_LARGEST = 1e307  # Differences of values must stay finite.


def digest(description: Any) -> str:
    return hashlib.sha256(json.dumps(description).encode()).hexdigest()[:12]


class History:
    """A cache of what a study's trials say. Call ``update`` before anything else.

    Args:
        sign: 1 to minimise, -1 to maximise.

    Attributes:
        finished: The finished trials that have parameters, by number.
        running: The running trials, as of the last update.
        records: Every readable record, by trial number.
    """

    def __init__(self, sign: float) -> None:
        self.sign = sign
        self.finished: list[FrozenTrial] = []
        self.running: list[FrozenTrial] = []
        self.records: dict[int, record.Record] = {}
        self._n_read = 0
        self._unfinished: list[int] = []
        self._unreadable: set[int] = set()
        self._ranges: dict[str, RangeHistory] = defaultdict(RangeHistory)
        self._constraint_keys: set[str] = set()
        self._forecaster = Forecaster(sign)
        self._arrivals: list[FrozenTrial] = []
        self._table: Table | None = None

    def continues(self, trials: Sequence[FrozenTrial]) -> bool:
        """Whether ``trials`` extend those read so far, and are not of a study made anew."""
        if len(trials) < self._n_read:
            return False
        last = self._arrivals[-1] if self._arrivals else None
        return last is None or last.datetime_complete == trials[last.number].datetime_complete

    def update(self, trials: Sequence[FrozenTrial]) -> None:
        """Reads what is new in ``trials``, which are all of the study's, in order."""
        unread = [trials[i] for i in (*self._unfinished, *range(self._n_read, len(trials)))]
        for trial in unread:
            self._read_record(trial)
        self._n_read = len(trials)
        self._unfinished = [trial.number for trial in unread if not trial.state.is_finished()]
        self.running = [trial for trial in unread if trial.state == TrialState.RUNNING]
        for trial in unread:
            if trial.state.is_finished() and trial.params:
                bisect.insort(self.finished, trial, key=lambda t: t.number)
                self._arrivals.append(trial)
                self._constraint_keys.update(_optuna.constraints(trial))
                self._forecaster.add(trial)
                for name, distribution in trial.distributions.items():
                    self._ranges[name].add(trial.number, distribution)

    def _read_record(self, trial: FrozenTrial) -> None:
        number = trial.number
        known = number in self.records or number in self._unreadable
        if known or record.KEY not in trial.system_attrs:
            return
        try:
            loaded = record.load(trial.system_attrs[record.KEY])
        except record.DamagedRecordError as error:
            self.skip(number, str(error))
        else:
            if loaded.trial == number:  # A retry holds a copy of the failed trial's record.
                self.records[number] = loaded

    def skip(self, number: int, reason: str) -> None:
        if not self._unreadable:
            warnings.warn(
                f"Skipping the unreadable contraction record of trial {number} ({reason}), and "
                "any others like it. The trials' parameters and values are still used.",
                stacklevel=2,
            )
        self._unreadable.add(number)

    def distributions(self) -> dict[str, BaseDistribution]:
        """Every parameter seen so far. Running trials count only until one has finished."""
        if self._ranges:
            return {name: ranges.current() for name, ranges in self._ranges.items()}
        return {name: d for trial in self.running for name, d in dict(trial.distributions).items()}

    def table(self, distributions: Mapping[str, BaseDistribution]) -> Table:
        """The trials in the coordinates of ``distributions``."""
        keys = sorted(self._constraint_keys)
        table = self._table
        if table is None or table.source != distributions or table.constraint_keys != keys:
            table = self._table = Table(self, dict(distributions), keys)
        table.extend(self._arrivals[len(table.numbers) :], self._forecaster)
        return table


class Table:
    """A history in the coordinates of one search space."""

    def __init__(
        self, history: History, source: dict[str, BaseDistribution], constraint_keys: list[str]
    ) -> None:
        self.history = history
        self.source = source
        self.constraint_keys = constraint_keys
        self.space = Space(source)
        self.digest = digest([self.space.description(), constraint_keys])
        self.cuts = CutCache()
        self.numbers = np.zeros(0, dtype=np.int64)
        # Columns: the trial's state, its value, its point, its constraints.
        self._cells = np.zeros((0, 2 + len(self.space.axes) + len(constraint_keys)))
        self._ledger = Ledger()
        self._ledger_options = ""
        self._n_entered = 0
        self._domain = Domain(self.space.axes)
        self.seen = self._observations()

    def extend(self, trials: Sequence[FrozenTrial], forecaster: Forecaster) -> None:
        if not trials:
            return
        constraints = [
            [reported.get(key, math.nan) for key in self.constraint_keys]
            for reported in map(_optuna.constraints, trials)
        ]
        cells = np.column_stack(
            [
                [(trial.state.value, self._value(trial)) for trial in trials],
                self.space.encode([trial.params for trial in trials]),
                np.array(constraints, dtype=float),
            ]
        )
        self.numbers = np.concatenate([self.numbers, [trial.number for trial in trials]])
        self._cells = np.vstack([self._cells, cells])
        if (np.diff(self.numbers) < 0).any():
            order = np.argsort(self.numbers, kind="stable")
            self.numbers, self._cells = self.numbers[order], self._cells[order]
        for numbers, forecasts in forecaster.forecasts():
            self._cells[np.searchsorted(self.numbers, numbers), 1] = forecasts
        self.seen = self._observations()

    def _value(self, trial: FrozenTrial) -> float:
        if trial.state != TrialState.COMPLETE or trial.value is None:
            return math.nan
        value = self.history.sign * trial.value
        return value if math.isinf(value) else max(min(value, _LARGEST), -_LARGEST)

    def _observations(self) -> Observations:
        axes = self.space.axes
        states, values = self._cells[:, 0], self._cells[:, 1]
        points = np.ascontiguousarray(self._cells[:, 2 : 2 + len(axes)])
        outdated = np.zeros(len(points), dtype=bool)
        if np.isnan(points).any():
            # A pruned or failed trial may have stopped before it asked for everything.
            complete = states == TrialState.COMPLETE.value
            conditions, outdated[complete] = learn_conditions(axes, points[complete])
            outdated[: np.flatnonzero(outdated).max(initial=0)] = True
            if conditions != self._domain.conditions:
                self._domain = Domain(axes, conditions)
        pruned = states == TrialState.PRUNED.value
        constraints = self._cells[:, 2 + len(axes) :]
        return Observations(self._domain, self.numbers, points, values, pruned, constraints, outdated)

    def ledger(self, options: str) -> Ledger:
        """The decisions made for this space, under the options with the given digest."""
        if options != self._ledger_options:
            self._ledger, self._ledger_options, self._n_entered = Ledger(), options, 0
            self.cuts = CutCache()
        records = self.history.records
        for entry in list(records.values())[self._n_entered :]:
            if (entry.space, entry.options) != (self.digest, options):
                continue
            decision = entry.proposal.decision
            if len(entry.proposal.point) != len(self.space.axes):
                self.history.skip(entry.trial, "its point has the wrong length")
            elif decision is not None and not self._can_rebuild(decision):
                self.history.skip(entry.trial, "its model does not match the study")
            else:
                self._ledger.add(entry.trial, entry.proposal)
        self._n_entered = len(records)
        return self._ledger

    def _can_rebuild(self, decision: Decision) -> bool:
        fit = decision.fit
        try:
            rows = self.seen.rows(fit.training.trials)
        except KeyError:
            return False
        valueless = self.numbers[rows[~np.isfinite(self.seen.values[rows])]].tolist()
        rotations = [h.rotation for h in (fit.objective, *fit.gates.values())]
        return {*fit.training.failed, *fit.training.estimates}.issuperset(valueless) and all(
            r is None or len(r) == len(self._domain.numeric) for r in rotations
        )

    def pending(self, own_number: int) -> Floats:
        """The points of the other running trials, as far as they are known."""
        points = np.empty((0, len(self.space.axes)))
        for trial in self.history.running:
            if trial.number == own_number:
                continue
            point = self.space.encode([{**self.usable(_optuna.fixed_params(trial)), **trial.params}])
            entry = self.history.records.get(trial.number)
            if entry and entry.space == self.digest and entry.proposal.point.size == point.size:
                point = np.where(np.isnan(point), entry.proposal.point, point)
            point = self._domain.deactivate(point)
            if not np.isnan(point).all():
                points = np.vstack([points, point])
        return points

    def usable(self, params: Mapping[str, Any]) -> dict[str, Any]:
        """Those of some enqueued parameters that can be encoded. Optuna rejects the others."""
        kept = {}
        for name, value in params.items():
            try:
                if not np.isnan(self.space.encode([{name: value}])).all():
                    kept[name] = value
            except (TypeError, ValueError, OverflowError):
                continue
        return kept
