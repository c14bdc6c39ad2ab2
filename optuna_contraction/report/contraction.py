"""get_contraction: what a study has ruled out, and how well founded that is."""

import copy
import itertools
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
from optuna.distributions import BaseDistribution
from optuna.study import Study
from optuna.trial import FrozenTrial

from optuna_contraction.core.numerics import computing
from optuna_contraction.core.sets.category import diagnose
from optuna_contraction.core.sets.pieces import piece_labels
from optuna_contraction.report.answers import answers, parameter_rows
from optuna_contraction.report.plausible import PlausibleSet
from optuna_contraction.report.points import holds, sampled
from optuna_contraction.report.snapshot import Snapshot
from optuna_contraction.report.stages import Reopening, Stage, stage_table
from optuna_contraction.report.text import counted, describe_range, describe_share, format_table

_MAX_PIECE_POINTS = 600


def get_contraction(study: Study) -> Contraction:
    """Reads the report from a study's stored trials, whichever sampler ran them."""
    return Contraction(Snapshot(study))


class Contraction:
    """What a study's trials say, at the time of ``get_contraction``.

    ``plausible`` says where the optimum can be. ``stages``, ``contains``, ``sample``,
    ``distributions`` and ``basins`` describe the searched set: where ContractionSampler is looking.
    """

    def __init__(self, snapshot: Snapshot) -> None:
        self._snapshot = snapshot

    def plausible(self, level: float = 0.9) -> PlausibleSet:
        """Where the optimum can still be, with about the probability ``level``."""
        return PlausibleSet(self._snapshot.findings, level)

    @property
    def recommended_trial(self) -> FrozenTrial:
        """The completed, feasible trial that is best once noise is discounted."""
        findings = self._snapshot.findings
        findings.objectives.require_one("recommended_trial", "`study.best_trials`")
        if findings.choice is None:
            raise ValueError("No trial has completed with parameters that are feasible.")
        return copy.deepcopy(findings.trial_at(findings.choice.row))

    def importances(self, objective: int | str | None = None) -> dict[str, float]:
        """Each parameter's share, largest first. With too little evidence they are equal.

        Args:
            objective: Of several, its index or its metric name.
        """
        objectives = self._snapshot.objectives
        if objective is None:
            objectives.require_one("importances()", "`importances(objective=0)` and so on")
        index = 0 if objective is None else objectives.index(objective)
        return dict(self._snapshot.findings.importances[index])

    def ranges_to_widen(self) -> dict[str, str]:
        """By parameter, the bound towards which the objective still improves: "low" or "high"."""
        instead = "`plausible().distributions()` to see which bounds the trade-offs reach"
        self._snapshot.objectives.require_one("ranges_to_widen", instead)
        return dict(self._snapshot.findings.ranges_to_widen)

    @cached_property
    def stages(self) -> list[Stage]:
        """One per cut in force, oldest first."""
        snapshot = self._snapshot
        stages = []
        for depth, cut in enumerate(snapshot.region.cuts, start=1):
            summary = cut.boundary.summary
            signs = snapshot.objectives.signs
            corner = tuple(s * t for s, t in zip(signs, summary.threshold, strict=True))
            stage = Stage(
                snapshot.trials[cut.number].number,
                summary.n_samples,
                corner if signs[1:] else corner[0],
                summary.error_bound if signs[1:] else summary.error_bound[0],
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
        snapshot.objectives.require_one("category", "`stages` to see how the set has shrunk")
        cuts = [cut.boundary.summary for cut in snapshot.region.cuts]
        category = diagnose(cuts, snapshot.ledger.per_level.total(), snapshot.seen.domain.dim)
        overview = snapshot.findings.overview if category == "noncontractible" else None
        with computing():  # Noise stops the cuts too, and says nothing of the function.
            return "undetermined" if overview and overview.is_signal_with_noise else category

    def contains(self, params: Mapping[str, Any]) -> bool:
        """Whether a point is in the searched set. Inactive parameters may be left out."""
        return holds(self._snapshot.table, self._snapshot.region.contains, params)

    def sample(self, n: int, seed: int | None = None) -> list[dict[str, Any]]:
        """Parameter dicts spread evenly over the searched set."""
        snapshot = self._snapshot
        starts = snapshot.measures[-1].points if snapshot.region.cuts else None
        return sampled(snapshot.table, snapshot.region.contains, starts, n, seed)

    def distributions(self) -> dict[str, BaseDistribution]:
        """The box around the searched set. A parameter that is inactive all over it is left out."""
        return self._snapshot.ranges(len(self._snapshot.region.cuts))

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
        with computing():
            labels = piece_labels(
                snapshot.region, np.vstack([snapshot.anchors[: len(rows)], spread])
            )
        firsts = np.unique(labels[: len(rows)], return_index=True)[1]
        return [int(row) for row in rows[np.sort(firsts)]]

    def __str__(self) -> str:
        findings = self._snapshot.findings
        rows = parameter_rows(findings)
        table = format_table(rows[0], rows[1:], n_left=len(rows[0])) if rows else ""
        parts = ["\n".join(answers(findings)), table, self._search()]
        return "\n\n".join(filter(None, parts))

    __repr__ = __str__

    def _search(self) -> str:
        records = self._snapshot.history.records
        if not records and not records.outdated:
            return "No trial of this study was proposed by ContractionSampler's model."
        lines = ["Where the sampler is looking, which need not be where the optimum is:"]
        if self.stages:
            lines.append(
                f"After {counted(len(self.stages), 'cut')} it searches "
                f"{describe_share(self.stages[-1].volume)} of the space, in "
                f"{counted(len(self._basin_rows), 'basin')}."
            )
        else:
            lines.append("No cut is in force, so it searches the whole space.")
        if records.outdated:
            lines.append(records.complaint())
        if not self._snapshot.objectives.several and self.category != "undetermined":
            lines.append(f"In the paper's terms, the problem looks {self.category}.")
        if self.reopenings:
            withdrawn = counted(sum(r.n_withdrawn for r in self.reopenings), "cut")
            lines.append(
                f"Reopened {counted(len(self.reopenings), 'time')}, last at trial "
                f"{self.reopenings[-1].trial_number}, withdrawing {withdrawn} in all."
            )
        if self.stages:
            box = self.distributions()
            names = dict.fromkeys([*self._snapshot.findings.ranked, *box])
            ranges = [[name, describe_range(box[name])] for name in names if name in box]
            lines += ["", stage_table(self.stages), ""]
            lines.append(format_table(["parameter", "searched range"], ranges, n_left=2))
        return "\n".join(lines)
