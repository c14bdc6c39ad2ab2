"""A stored study's current set, rebuilt for reports and plots. Never writes to the study."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np
from optuna.distributions import BaseDistribution
from optuna.study import Study
from optuna.trial import FrozenTrial

from optuna_contraction.core.arrays import Floats, Ints, stream
from optuna_contraction.core.numerics import computing
from optuna_contraction.core.policies.search import POLICIES
from optuna_contraction.core.proposals.ledger import Ledger
from optuna_contraction.core.sets.measure import Measure, measure
from optuna_contraction.core.sets.region import Region
from optuna_contraction.core.space.domain import Domain
from optuna_contraction.core.space.dominance import standing
from optuna_contraction.report.findings import Findings
from optuna_contraction.report.narrowing import narrowed
from optuna_contraction.report.objectives import Objectives
from optuna_contraction.study import _optuna, record, seats
from optuna_contraction.study.history import History


class Snapshot:
    """The chain that the newest of our trials would go on from.

    Attributes:
        trials: The study's own trials, by the number under which the sampler knew them. The two
            numbers differ for an isolated arm of an InterleavedSampler.
    """

    def __init__(self, study: Study) -> None:
        if not isinstance(study, Study):
            raise TypeError(
                f"A report needs an Optuna study, but got {type(study).__name__}. For an Ax "
                "client, use optuna_contraction.ax.get_contraction."
            )
        self._read(_optuna.all_trials(study), Objectives.of(study), None, None)

    @classmethod
    def of_trials(
        cls,
        trials: list[FrozenTrial],
        objectives: Objectives,
        space: Mapping[str, BaseDistribution],
        declared: Domain,
    ) -> Snapshot:
        """For a space that is known, and need not be learnt from the trials."""
        snapshot = cls.__new__(cls)
        snapshot._read(trials, objectives, space, declared)
        return snapshot

    def _read(
        self,
        trials: list[FrozenTrial],
        objectives: Objectives,
        space: Mapping[str, BaseDistribution] | None,
        declared: Domain | None,
    ) -> None:
        self.objectives, self._all_trials = objectives, list(trials)
        ours = [
            trial
            for trial in trials
            if record.KEY in trial.system_attrs and not _optuna.is_retry(trial)
        ]
        self._arm = seats.seat_of(ours[-1]) if ours else None
        self.trials: dict[int, FrozenTrial] = {trial.number: trial for trial in trials}
        if self._arm is not None:
            self.trials = seats.own_trials(trials, self._arm.name)
            trials = seats.renumbered(self.trials)
        with computing():
            self.history = History(self.objectives.signs)
            self.history.update(trials)
            records = self.history.records
            self._newest = newest = records[max(records)] if records else None
            self.table = self.history.table(space or self.history.distributions(), declared)
            if declared is None and newest and newest.space != self.table.digest:
                self._leave_out_fixed(newest.space)
            self.space, self.seen = self.table.space, self.table.seen
            self.ledger = self.table.ledger(newest.options) if newest else Ledger()

    @cached_property
    def region(self) -> Region:
        with computing():
            chain = self.table.cuts.chain(self.seen, self.ledger)
            if self._newest and self._newest.method in POLICIES:
                chain = POLICIES[self._newest.method].in_force(chain, self.seen)
        return Region(self.seen.domain, chain)

    @cached_property
    def findings(self) -> Findings:
        """From all of the study's trials, also those of other arms."""
        table = self.table
        if self._arm is not None:
            with computing():
                history = History(self.objectives.signs)
                history.update(self._all_trials)
                table = history.table(table.source)
                table.space.constants.update(self.space.constants)
        return Findings(table, self._all_trials, self.objectives)

    def _leave_out_fixed(self, digest: str) -> None:
        """PartialFixedSampler hides parameters from the sampler. They are those that never vary."""
        numbers = [n for n, entry in self.history.records.items() if entry.space == digest]
        points = self.table.space.encode([self.trials[n].params for n in numbers])
        fixed = np.fmax.reduce(points) == np.fmin.reduce(points)
        hidden = {name for name, flag in zip(self.table.space.names, fixed, strict=True) if flag}
        table = self.history.table({n: d for n, d in self.table.source.items() if n not in hidden})
        if table.digest == digest:
            table.space.constants.update(
                {n: v for t in numbers for n, v in self.trials[t].params.items() if n in hidden}
            )
            self.table = table

    @cached_property
    def members(self) -> Ints:
        """The eligible rows inside the set, best first."""
        with computing():
            rows = self.region.members(self.seen)
            rows = rows[self.seen.eligible[rows]]
            return rows[
                np.argsort(standing(self.seen.values[rows].clip(min=-1e308)), kind="stable")
            ]

    @cached_property
    def anchors(self) -> Floats:
        """The members as points of the cube."""
        return self.seen.filled(self.members, stream(0, "anchors"))

    @cached_property
    def measures(self) -> list[Measure]:
        """For the whole space, then for each cut. Seeded, so that a report is repeatable."""
        with computing():
            return measure(self.region, self.anchors, stream(0, "measure"))

    def ranges(self, depth: int) -> dict[str, BaseDistribution]:
        """Each parameter's range after the first ``depth`` cuts."""
        return narrowed(self.table, self.extent(depth) if depth else None)

    def extent(self, depth: int) -> Floats:
        """Points spread over the set after ``depth`` cuts, with NaN where inactive."""
        domain = self.seen.domain
        return domain.deactivate(
            domain.snap(np.vstack([self.measures[depth].points, self.anchors]))
        )

    def trial_at(self, row: int) -> FrozenTrial:
        return self.trials[int(self.seen.numbers[row])]
