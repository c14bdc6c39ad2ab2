"""A history in the coordinates of one search space: observations, decisions, pending points."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from optuna.distributions import BaseDistribution, CategoricalDistribution
from optuna.trial import FrozenTrial, TrialState

from optuna_contraction.core.arrays import Floats
from optuna_contraction.core.proposals.ledger import CutCache, Decision, Ledger
from optuna_contraction.core.space.conditions import learn_conditions
from optuna_contraction.core.space.domain import Domain
from optuna_contraction.core.space.observations import Observations
from optuna_contraction.study import _optuna
from optuna_contraction.study.checksums import fits
from optuna_contraction.study.pruning import Forecaster
from optuna_contraction.study.record import Record, digest
from optuna_contraction.study.records import Records
from optuna_contraction.study.space import Space, nearest_parameter

_LARGEST = 1e307  # Differences of values must stay finite.


class Table:
    """Grows with its history. ``seen`` holds the finished trials that have parameters."""

    def __init__(
        self,
        records: Records,
        sign: float,
        source: dict[str, BaseDistribution],
        constraint_keys: list[str],
    ) -> None:
        self.records = records
        self.sign = sign
        self.running: list[FrozenTrial] = []
        self.source = source
        self.constraint_keys = constraint_keys
        self.space = Space(source)
        self.digest = digest([self.space.description(), constraint_keys])
        self.cuts = CutCache()
        self.numbers = np.zeros(0, dtype=np.int64)
        # Columns: the trial's state, its value, its point, its proposed point, its constraints.
        self._cells = np.zeros((0, 2 + 2 * len(self.space.axes) + len(constraint_keys)))
        self._ledger = Ledger()
        self._ledger_options = ""
        self._n_entered = 0
        self._deferred: list[Record] = []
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
                self.space.encode([self._params(trial) for trial in trials]),
                [self.proposed(trial.number) for trial in trials],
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

    def proposed(self, number: int) -> Floats:
        """The point that a trial's record holds for this space; else NaN."""
        entry = self.records.get(number)
        if entry and entry.space == self.digest and len(entry.proposal.point) == self._domain.dim:
            return entry.proposal.point
        return np.full(self._domain.dim, np.nan)

    def _params(self, trial: FrozenTrial) -> dict[str, Any]:
        """A proposal that the trial's own range clipped counts where it was proposed.

        Otherwise the model would never learn what lies there, and propose it again and again.
        """
        params = dict(trial.params)
        for name, own in trial.distributions.items():
            if not isinstance(own, CategoricalDistribution) and own != self.source.get(name, own):
                wanted = self.space.decode(self.proposed(trial.number)).get(name)
                if wanted is not None and nearest_parameter(own, wanted) == params[name]:
                    params[name] = wanted
        return params

    def _value(self, trial: FrozenTrial) -> float:
        if trial.state != TrialState.COMPLETE or trial.value is None:
            return math.nan
        value = self.sign * trial.value
        return value if math.isinf(value) else max(min(value, _LARGEST), -_LARGEST)

    def _observations(self) -> Observations:
        axes = self.space.axes
        states, values = self._cells[:, 0], self._cells[:, 1]
        points, proposed, constraints = np.split(self._cells[:, 2:], [len(axes), 2 * len(axes)], 1)
        points, outdated = points.copy(), np.zeros(len(points), dtype=bool)
        if np.isnan(points).any():
            complete = states == TrialState.COMPLETE.value
            conditions, outdated[complete] = learn_conditions(axes, points[complete])
            outdated[: np.flatnonzero(outdated).max(initial=0)] = True
            if conditions != self._domain.conditions:
                self._domain, self.cuts = Domain(axes, conditions), CutCache()
            # A pruned or failed trial may have stopped before it asked for everything.
            unasked = np.isnan(points) & ~complete[:, None]
            points[unasked] = self._domain.deactivate(np.where(unasked, proposed, points))[unasked]
        pruned = states == TrialState.PRUNED.value
        return Observations(
            self._domain, self.numbers, points, values, pruned, constraints, outdated
        )

    def ledger(self, options: str) -> Ledger:
        """The decisions made for this space, under the options with the given digest."""
        if options != self._ledger_options:
            self._ledger, self._ledger_options, self._n_entered = Ledger(), options, 0
            self.cuts, self._deferred = CutCache(), []
        records = list(self.records.values())
        waiting, self._deferred = self._deferred, []
        for entry in (*waiting, *records[self._n_entered :]):
            if (entry.space, entry.options) != (self.digest, options):
                continue
            decision = entry.proposal.decision
            if len(entry.proposal.point) != len(self.space.axes):
                self.records.skip(entry.trial, "its point has the wrong length")
            elif decision is None or self._can_rebuild(decision):
                if fits(self.seen, entry):
                    self._ledger.add(entry.trial, entry.proposal)
                else:
                    self.records.outdated.add(entry.trial)
            elif not any(entry is old for old in waiting):
                # A database is not read in one instant: a record may name a trial that was
                # still running when its state was read. The next reading settles it.
                self._deferred.append(entry)
            else:
                self.records.skip(entry.trial, "its model does not match the study")
        self._n_entered = len(records)
        return self._ledger

    def _can_rebuild(self, decision: Decision) -> bool:
        fit = decision.fit
        try:
            rows = self.seen.rows(fit.training.trials)
        except KeyError:
            return False
        valueless = self.numbers[rows[~np.isfinite(self.seen.values[rows])]].tolist()
        return {*fit.training.failed, *fit.training.estimates}.issuperset(valueless) and all(
            (h.rotation is None or len(h.rotation) == len(self._domain.numeric))
            and set(h.ordered) <= set(self._domain.orderable)
            for h in (fit.objective, *fit.gates.values())
        )

    def pending(self, own_number: int) -> Floats:
        """The points of the other running trials, as far as they are known."""
        points = np.empty((0, len(self.space.axes)))
        for trial in self.running:
            if trial.number == own_number:
                continue
            point = self.space.encode([{**_optuna.fixed_params(trial), **trial.params}])
            point = self._domain.deactivate(
                np.where(np.isnan(point), self.proposed(trial.number), point)
            )
            if not np.isnan(point).all():
                points = np.vstack([points, point])
        return points
