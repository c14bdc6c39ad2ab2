"""A history in the coordinates of one search space: observations, decisions, pending points."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from optuna.distributions import BaseDistribution
from optuna.trial import FrozenTrial, TrialState

from optuna_contraction.core.arrays import Floats
from optuna_contraction.core.proposals.ledger import CutCache, Decision, Ledger
from optuna_contraction.core.space.bounds import learn_bounds
from optuna_contraction.core.space.conditions import learn_conditions
from optuna_contraction.core.space.domain import Domain
from optuna_contraction.core.space.observations import Observations
from optuna_contraction.study import _optuna
from optuna_contraction.study.checksums import fits
from optuna_contraction.study.direction import Signs
from optuna_contraction.study.pruning import Forecaster
from optuna_contraction.study.record import Record, digest
from optuna_contraction.study.records import Records
from optuna_contraction.study.space import Space, is_other_value

_LARGEST = 1e307  # Differences of values must stay finite.


@dataclass(frozen=True)
class Layout:
    """What a table's columns depend on.

    Attributes:
        moving: For each range that depends on others, whether it grows by factors.
        declared: The conditions and the rounding, if they need not be learnt.
    """

    source: dict[str, BaseDistribution]
    moving: dict[str, bool]
    constraint_keys: list[str]
    declared: Domain | None


class Table:
    """Grows with its history. ``seen`` holds the finished trials that have parameters."""

    def __init__(self, records: Records, signs: Signs, layout: Layout) -> None:
        self.records = records
        self.signs = signs
        self.running: list[FrozenTrial] = []
        self.layout, self.source = layout, layout.source
        self.space = Space(layout.source, [name for name, log in layout.moving.items() if log])
        self.digest = digest([self.space.description(), layout.constraint_keys, *signs[1:]])
        self.cuts = CutCache()
        self.numbers = np.zeros(0, dtype=np.int64)
        self._moving = [name for name in self.space.names if name in layout.moving]
        dim, n_constraints = len(self.space.axes), len(layout.constraint_keys)
        # State, changed constant, values, point, proposed point, constraints, own ranges.
        self._edges = np.cumsum([1, 1, len(signs), dim, dim, n_constraints, 2 * len(self._moving)])
        self._cells = np.zeros((0, self._edges[-1]))
        self._ledger = Ledger()
        self._ledger_options = ""
        self._n_entered = 0
        self._deferred: list[Record] = []
        self._domain = layout.declared or Domain(self.space.axes)
        self.seen = self._observations()

    def extend(self, trials: Sequence[FrozenTrial], forecaster: Forecaster) -> None:
        if not trials:
            return
        constraints = [
            [reported.get(key, math.nan) for key in self.layout.constraint_keys]
            for reported in map(_optuna.constraints, trials)
        ]
        cells = np.column_stack(
            [
                [(t.state.value, self._has_other_constant(t), *self._values(t)) for t in trials],
                self.space.encode([trial.params for trial in trials]),
                [self.proposed(trial.number) for trial in trials],
                np.array(constraints, dtype=float),
                np.array([self._own_ranges(trial) for trial in trials], dtype=float),
            ]
        )
        self.numbers = np.concatenate([self.numbers, [trial.number for trial in trials]])
        self._cells = np.vstack([self._cells, cells])
        if (np.diff(self.numbers) < 0).any():
            order = np.argsort(self.numbers, kind="stable")
            self.numbers, self._cells = self.numbers[order], self._cells[order]
        for numbers, forecasts in forecaster.forecasts():
            self._cells[np.searchsorted(self.numbers, numbers), 2] = forecasts
        self.seen = self._observations()

    def proposed(self, number: int) -> Floats:
        """The point that a trial's record holds for this space; else NaN."""
        entry = self.records.get(number)
        if entry and entry.space == self.digest and len(entry.proposal.point) == self._domain.dim:
            return entry.proposal.point
        return np.full(self._domain.dim, np.nan)

    def _has_other_constant(self, trial: FrozenTrial) -> bool:
        names = self.space.constants.keys() & trial.params.keys() & self.source.keys()
        return any(is_other_value(self.source[name], trial.params[name]) for name in names)

    def _own_ranges(self, trial: FrozenTrial) -> list[float]:
        own = [trial.distributions.get(name) for name in self._moving]
        return [getattr(d, end, math.nan) for d in own for end in ("low", "high")]

    def _values(self, trial: FrozenTrial) -> list[float]:
        if trial.state != TrialState.COMPLETE or trial.values is None:
            return [math.nan] * len(self.signs)
        values = [sign * value for sign, value in zip(self.signs, trial.values, strict=True)]
        return [v if math.isinf(v) else max(min(v, _LARGEST), -_LARGEST) for v in values]

    def _observations(self) -> Observations:
        axes = self.space.axes
        columns = np.split(self._cells, self._edges[:-1], axis=1)
        states, changed = (column[:, 0] for column in columns[:2])
        values, points, proposed, constraints, ranges = columns[2:]
        points, outdated = points.copy(), np.zeros(len(points), dtype=bool)
        if np.isnan(points).any():
            complete = states == TrialState.COMPLETE.value
            conditions, outdated = learn_conditions(axes, points, complete)
            declared = self.layout.declared
            if conditions != self._domain.conditions and not (declared and declared.conditions):
                self._domain, self.cuts = replace(self._domain, conditions=conditions), CutCache()
            # A pruned or failed trial may have stopped before it asked for everything.
            unasked = np.isnan(points) & ~complete[:, None]
            points[unasked] = self._domain.deactivate(np.where(unasked, proposed, points))[unasked]
        outdated |= changed > 0
        if self._moving:
            children = map(self.space.names.index, self._moving)
            own = dict(zip(children, np.split(ranges, len(self._moving), axis=1), strict=True))
            bounds, unreachable = learn_bounds(axes, self._domain.values(points), own)
            self._domain, outdated = replace(self._domain, bounds=bounds), outdated | unreachable
        pruned = states == TrialState.PRUNED.value
        return Observations(
            self._domain, self.numbers, points, values, pruned, constraints, outdated
        )

    def ledger(self, options: str) -> Ledger:
        """The decisions made for this space, under the options with the given digest."""
        if options != self._ledger_options:
            self._ledger, self._ledger_options, self._n_entered = Ledger(), options, 0
            self.cuts, self._deferred = CutCache(), []
        waiting, self._deferred = self._deferred, []
        for entry in (*waiting, *self.records.after(self._n_entered)):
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
        self._n_entered = len(self.records)
        return self._ledger

    def _can_rebuild(self, decision: Decision) -> bool:
        fit = decision.fit
        try:
            rows = self.seen.rows(fit.training.trials)
        except KeyError:
            return False
        valueless = self.numbers[rows[~np.isfinite(self.seen.values[rows]).all(axis=1)]].tolist()
        if len(fit.objectives) != len(self.signs):
            return False
        if not set(fit.training.shared or ()) <= set(range(self.seen.constraints.shape[1])):
            return False
        return {*fit.training.failed, *fit.training.estimates}.issuperset(valueless) and all(
            (h.rotation is None or len(h.rotation) == len(self._domain.numeric))
            and set(h.ordered) <= set(self._domain.orderable)
            for h in (*fit.objectives, *fit.gates.values())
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
