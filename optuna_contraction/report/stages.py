"""The cuts as a report lists them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from optuna_contraction.report.text import digits_for, format_table


@dataclass(frozen=True)
class Stage:
    """One cut in force. Values are in the objective's units and direction.

    With several objectives, ``threshold`` and ``error_bound`` are tuples with one item for each.
    The cut is then at a whole front, and ``threshold`` has the worst values on it.

    Attributes:
        trial_number: The trial whose proposal made the cut.
        n_samples: The samples inside the set that the cut was judged on.
        threshold: The cut keeps the points that the model expects to be at least this good.
        error_bound: The model's cross-validated error, |mean| + t * sd.
        passed_error_test: Whether that error was within omega * |threshold - best|.
        volume: The estimated share of the whole space that is left.
        gap_bound: How far from the optimum a value in the set can be, by the paper's
            Theorem 2a, if the error bound holds everywhere and no cut has dropped the optimum.
            None for a cut that failed the test.
        convergence_factor: The theorem's factor on that gap. None unless it is below 1.
    """

    trial_number: int
    n_samples: int
    threshold: float | Any
    error_bound: float | Any
    passed_error_test: bool
    volume: float
    gap_bound: float | None
    convergence_factor: float | None


@dataclass(frozen=True)
class Reopening:
    """Cuts withdrawn at one trial: refuted by a better point, used up, or below the noise."""

    trial_number: int
    n_withdrawn: int


def describe_levels(stage: Stage) -> tuple[str, str]:
    """Its threshold and its error bound."""
    thresholds, errors = np.atleast_1d(stage.threshold, stage.error_bound)
    levels = [f"{t:.{digits_for(t, e)}g}" for t, e in zip(thresholds, errors, strict=True)]
    return ", ".join(levels), ", ".join(f"{error:.2g}" for error in errors)


def stage_table(stages: Sequence[Stage]) -> str:
    def optional(value: float | None) -> str:
        return "-" if value is None else f"{value:.2g}"

    header = ["cut", "trial", "samples", "threshold", "error", "error test", "volume"]
    rows = [
        [
            *map(str, (k, stage.trial_number, stage.n_samples)),
            *describe_levels(stage),
            "passed" if stage.passed_error_test else "not passed",
            *map(optional, (stage.volume, stage.gap_bound, stage.convergence_factor)),
        ]
        for k, stage in enumerate(stages, start=1)
    ]
    if isinstance(stages[0].threshold, tuple):  # The theorem is about one objective.
        return format_table(header, [row[:-2] for row in rows])
    return format_table([*header, "gap bound", "factor"], rows)
