"""get_contraction: what a study has ruled out, and how well founded that is."""

from __future__ import annotations

import copy
import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from optuna.distributions import BaseDistribution
from optuna.study import Study
from optuna.trial import FrozenTrial

from optuna_contraction.core.arrays import Floats
from optuna_contraction.core.numerics import exclusive
from optuna_contraction.core.policies.options import checked_integer
from optuna_contraction.core.sets.category import diagnose
from optuna_contraction.core.sets.measure import mixed
from optuna_contraction.core.sets.pieces import piece_labels
from optuna_contraction.report.narrowing import narrowed
from optuna_contraction.report.snapshot import Snapshot
from optuna_contraction.report.text import describe_range, format_table
from optuna_contraction.study.space import axis_of, to_number

_MAX_PIECE_POINTS = 600


@dataclass(frozen=True)
class Stage:
    """One cut in force. Values are in the objective's units and direction.

    Attributes:
        trial_number: The trial whose proposal made the cut.
        n_samples: The samples inside the set that the cut was judged on.
        threshold: The cut keeps the points that the model expects to be at least this good.
        error_bound: The model's cross-validated error, |mean| + t * sd.
        passed_error_test: Whether that error was within omega * |threshold - best|.
        volume: The estimated share of the whole space that is left.
        gap_bound: How far from the optimum a value in the set can be, by the paper's
            Theorem 2a, if the error bound holds everywhere. None for a cut that failed the test.
        convergence_factor: The theorem's factor on that gap. None unless it is below 1.
    """

    trial_number: int
    n_samples: int
    threshold: float
    error_bound: float
    passed_error_test: bool
    volume: float
    gap_bound: float | None
    convergence_factor: float | None


@dataclass(frozen=True)
class Reopening:
    """Cuts withdrawn at one trial: refuted by a better point, used up, or below the noise."""

    trial_number: int
    n_withdrawn: int


def get_contraction(study: Study) -> Contraction:
    """Reads the contraction from a study's stored trials, whatever its sampler is now."""
    return Contraction(Snapshot(study))


class Contraction:
    """The set that is still being searched, at the time of ``get_contraction``."""

    def __init__(self, snapshot: Snapshot) -> None:
        self._snapshot = snapshot

    @cached_property
    def stages(self) -> list[Stage]:
        """One per cut in force, oldest first."""
        snapshot = self._snapshot
        stages = []
        for depth, cut in enumerate(snapshot.region.cuts, start=1):
            summary = cut.boundary.summary
            stage = Stage(
                snapshot.trials[cut.number].number,
                summary.n_samples,
                snapshot.sign * summary.threshold,
                summary.error_bound,
                summary.passed,
                snapshot.measures[depth].volume,
                summary.gap_bound,
                summary.convergence_factor,
            )
            stages.append(stage)
        return stages

    @cached_property
    def reopenings(self) -> list[Reopening]:
        """Each time that cuts were withdrawn, oldest first."""
        snapshot = self._snapshot
        changes = snapshot.ledger.chains()
        if changes:  # The newest trials may have refuted cuts since the last proposal.
            newest = int(snapshot.seen.numbers[-1])
            changes.append((newest, tuple(cut.number for cut in snapshot.region.cuts)))
        return [
            Reopening(snapshot.trials[number].number, len(set(before) - set(after)))
            for (_, before), (number, after) in itertools.pairwise(changes)
            if set(before) - set(after)
        ]

    @property
    def category(self) -> str:
        """One of "logarithmic", "polynomial", "noncontractible" and "undetermined".

        A diagnosis from how the stages have grown so far, not a proof.
        """
        snapshot = self._snapshot
        cuts = [cut.boundary.summary for cut in snapshot.region.cuts]
        return diagnose(cuts, snapshot.ledger.per_level.total(), snapshot.seen.domain.dim)

    def contains(self, params: Mapping[str, Any]) -> bool:
        """Whether a point is still in the set. Inactive parameters may be left out."""
        space, domain = self._snapshot.space, self._snapshot.seen.domain
        known = {*space.names, *space.constants}
        if known and set(params) - known:
            raise ValueError(f"The study has no parameter {sorted(set(params) - known)[0]!r}.")
        source = self._snapshot.table.source
        for name in set(params) & set(source):
            axis = axis_of(source[name])
            if not axis.low <= to_number(source[name], params[name]) <= axis.high:
                return False
        point = space.encode([params])
        absent = np.isnan(point)
        point[absent] = 0.5
        needed = absent & ~np.isnan(domain.deactivate(point))
        if needed.any():
            raise ValueError(f"A value for {space.names[int(needed.argmax())]!r} is missing.")
        with exclusive():
            return bool(self._snapshot.region.contains(point)[0])

    def sample(self, n: int, seed: int | None = None) -> list[dict[str, Any]]:
        """Parameter dicts spread evenly over the set, ready for ``study.enqueue_trial``."""
        n = checked_integer("n", n, 0)
        snapshot, rng = self._snapshot, np.random.default_rng(seed)
        space, domain = snapshot.space, snapshot.seen.domain
        if not space.names and not space.constants:
            raise ValueError("The study has no trial with parameters, so its space is unknown.")
        points: Floats = rng.random((n, domain.dim))
        if snapshot.region.cuts and n:
            with exclusive():
                points = mixed(snapshot.measures[-1].points, n, snapshot.region.contains, rng)
        points = domain.deactivate(domain.snap(points))
        return [{**space.constants, **space.decode(point)} for point in points]

    def distributions(self) -> dict[str, BaseDistribution]:
        """The box around the set. A parameter that is inactive all over it is left out."""
        return narrowed(self._snapshot, len(self._snapshot.region.cuts))

    def basins(self) -> list[FrozenTrial]:
        """The best trial of each separate piece of the set that holds one, best first."""
        return copy.deepcopy([self._snapshot.trial_at(row) for row in self._basin_rows])

    @cached_property
    def _basin_rows(self) -> list[int]:
        snapshot = self._snapshot
        rows = snapshot.members[:_MAX_PIECE_POINTS]
        if not snapshot.region.cuts or len(rows) < 2:
            return [int(row) for row in rows[:1]]
        spread = snapshot.measures[-1].points[:_MAX_PIECE_POINTS]
        with exclusive():
            labels = piece_labels(
                snapshot.region, np.vstack([snapshot.anchors[: len(rows)], spread])
            )
        firsts = np.unique(labels[: len(rows)], return_index=True)[1]
        return [int(row) for row in rows[np.sort(firsts)]]

    def __str__(self) -> str:
        if not self._snapshot.history.records:
            return "No trial of this study was proposed by ContractionSampler's model."
        lines = [self._headline()]
        if self.stages:
            lines += ["", self._stage_table()]
        if self.reopenings:
            latest = ", ".join(str(r.trial_number) for r in self.reopenings[-8:])
            withdrawn = sum(r.n_withdrawn for r in self.reopenings)
            lines += [
                "",
                f"Reopened {len(self.reopenings)} time(s), withdrawing {withdrawn} cut(s).",
            ]
            lines[-1] += f" Latest at trial(s) {latest}."
        if self.stages:
            ranges = [[name, describe_range(d)] for name, d in self.distributions().items()]
            lines += ["", format_table(["parameter", "still searched"], ranges, n_left=2)]
        return "\n".join(lines)

    __repr__ = __str__

    def _headline(self) -> str:
        if not self.stages:
            return f"No cut is in force: the whole space is still searched ({self.category})."
        volume = self.stages[-1].volume
        share = f"{volume:.1%}" if volume >= 1e-3 else f"{volume:.1e}"
        return (
            f"{len(self.stages)} cut(s) in force leave {share} of the space, in "
            f"{len(self._basin_rows)} basin(s). Diagnosis: {self.category}."
        )

    def _stage_table(self) -> str:
        def optional(value: float | None) -> str:
            return "-" if value is None else f"{value:.2g}"

        def threshold(stage: Stage) -> str:
            """With as many digits as the error bound makes meaningful."""
            ratio = abs(stage.threshold) / max(stage.error_bound, 1e-300)
            return (
                f"{stage.threshold:.{min(max(int(math.log10(1 + min(ratio, 1e9))) + 2, 4), 10)}g}"
            )

        header = ["cut", "trial", "samples", "threshold", "error", "error test", "volume"]
        rows = [
            [
                *map(str, (k, stage.trial_number, stage.n_samples)),
                threshold(stage),
                optional(stage.error_bound),
                "passed" if stage.passed_error_test else "not passed",
                *map(optional, (stage.volume, stage.gap_bound, stage.convergence_factor)),
            ]
            for k, stage in enumerate(self.stages, start=1)
        ]
        return format_table([*header, "gap bound", "factor"], rows)
