"""compare: runs samplers side by side over several seeds."""

import inspect
import math
from annotationlib import Format
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np
import optuna
from optuna.pruners import MedianPruner
from optuna.samplers import BaseSampler
from optuna.study import Study
from optuna.trial import Trial
from tqdm.auto import tqdm

from optuna_contraction.comparison.copies import reseeded_copy
from optuna_contraction.comparison.interleaved import InterleavedSampler
from optuna_contraction.comparison.pruner import InterleavedPruner
from optuna_contraction.core.policies.options import checked_integer
from optuna_contraction.report.text import format_table
from optuna_contraction.study import _optuna
from optuna_contraction.study.curves import (
    arm_values,
    best_so_far,
    checked_reference,
    common_reference,
    quartiles,
    score_sign,
)
from optuna_contraction.study.direction import signs_of

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

Objective = Callable[[Trial], float | Sequence[float]]


@dataclass(frozen=True)
class ComparisonRow:
    """One sampler's results over the seeds. With several objectives a value is a hypervolume.

    Attributes:
        quartiles: The lower and upper quartile of the best value.
        trials_to_target: The median; infinite if half of the runs or more fell short.
        n_reached: How many runs reached the target.
    """

    name: str
    median: float
    quartiles: tuple[float, float]
    trials_to_target: float
    n_reached: int
    seconds_per_trial: float


@dataclass(frozen=True, repr=False)
class Comparison:
    """The result of ``compare``: print it, or call ``plot``. One study per seed."""

    rows: list[ComparisonRow]
    target: float
    studies: list[Study]
    reference_point: tuple[float, ...] | None = None

    def plot(self) -> "Figure":  # noqa: UP037  # Or `inspect.signature` would need the name.
        """Each sampler's best value against its own trials. Needs Plotly."""
        from optuna_contraction.visualization import plot_comparison

        return plot_comparison(self.studies, reference_point=self.reference_point)

    def __str__(self) -> str:
        score = "best" if self.reference_point is None else "hypervolume"
        header = [
            "sampler",
            f"median {score}",
            "quartiles",
            f"trials to {self.target:.4g}",
            "reached",
        ]
        rows = [
            [
                row.name,
                f"{row.median:.6g}",
                f"{row.quartiles[0]:.6g} to {row.quartiles[1]:.6g}",
                f"{row.trials_to_target:g}" if math.isfinite(row.trials_to_target) else "-",
                f"{row.n_reached}/{len(self.studies)}",
                f"{1e3 * row.seconds_per_trial:.1f}",
            ]
            for row in self.rows
        ]
        return format_table([*header, "sampler ms/trial"], rows, n_left=1)

    __repr__ = __str__


def compare(
    objective: Objective,
    samplers: Mapping[str, BaseSampler | Callable[..., BaseSampler]],
    n_trials: int,
    n_seeds: int = 5,
    *,
    direction: Literal["minimize", "maximize"] = "minimize",
    directions: Sequence[Literal["minimize", "maximize"]] | None = None,
    reference_point: Sequence[float] | None = None,
    target: float | None = None,
    show_progress_bar: bool = True,
) -> Comparison:
    """Runs the samplers as isolated arms of one study, once for each seed 0, 1, ...

    If the objective prunes, each arm has a ``MedianPruner`` of its own.

    Args:
        samplers: By name, a sampler's class or a function of the seed. A sampler object works
            too: each run gets a reseeded copy, so the comparison is not repeatable.
        n_trials: The trials of each sampler in each run.
        directions: For several objectives, in place of ``direction``. Runs are then scored by
            their hypervolume.
        reference_point: Its far corner; by default a little beyond the front of all runs.
        target: The value that counts as reached; by default the median of all final values.
    """
    n_trials = checked_integer("n_trials", n_trials, 1)
    n_seeds = checked_integer("n_seeds", n_seeds, 1)
    if not isinstance(samplers, Mapping) or not samplers:
        raise ValueError(f"`samplers` must map names to samplers, but got {samplers!r}.")
    if directions is not None and direction != "minimize":
        raise ValueError("Give either `direction` or `directions`, not both.")
    studies, seconds = [], dict.fromkeys(samplers, 0.0)
    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(max(verbosity, optuna.logging.WARNING))
    try:
        with tqdm(total=n_trials * len(samplers) * n_seeds, disable=not show_progress_bar) as bar:
            for seed in range(n_seeds):
                turns = InterleavedSampler({name: _seeded(s, seed) for name, s in samplers.items()})
                study = optuna.create_study(
                    sampler=turns,
                    pruner=InterleavedPruner(MedianPruner()),
                    direction=direction if directions is None else None,
                    directions=directions,
                )
                reference = checked_reference(reference_point, signs_of(study))
                _run(study, objective, n_trials * len(samplers), bar.update)
                studies.append(study)
                for name in samplers:
                    seconds[name] += turns._seconds[name] / (n_trials * n_seeds)
    finally:
        optuna.logging.set_verbosity(verbosity)

    signs, arms = signs_of(study), arm_values(studies)
    if len(signs) > 1 and reference is None:
        reference = common_reference(arms)
    sign, curves = score_sign(study), best_so_far(arms, reference)
    if target is None:
        target = sign * float(np.median([runs[:, -1] for runs in curves.values()]))
    rows = []
    for name, runs in curves.items():
        reached = runs <= sign * target
        needed = np.where(reached.any(axis=1), reached.argmax(axis=1) + 1, np.inf)
        low, median, high = np.sort(sign * quartiles(runs)[:, -1]).tolist()
        counts = float(np.median(needed)), int(reached.any(axis=1).sum())
        rows.append(ComparisonRow(name, median, (low, high), *counts, seconds[name]))
    corner = None if reference is None else tuple((reference * signs).tolist())
    return Comparison(rows, target, studies, corner)


def _run(study: Study, objective: Objective, n_trials: int, tick: Callable[[], object]) -> None:
    """Only the objective may stop the study. An arm that does would cut the others short."""
    stopped = False

    def watched(trial: Trial) -> float | Sequence[float]:
        nonlocal stopped
        try:
            return objective(trial)
        finally:
            stopped = _optuna.is_stopping(study)

    def after_trial(*_: object) -> None:
        tick()

    while not stopped and (left := n_trials - len(_optuna.all_trials(study))) > 0:
        study.optimize(watched, left, callbacks=[after_trial])


def _seeded(source: BaseSampler | Callable[..., BaseSampler], seed: int) -> BaseSampler:
    if isinstance(source, BaseSampler):
        return reseeded_copy(source, seed)
    if not callable(source):
        raise ValueError(f"Expected a sampler, or a function of the seed, but got {source!r}.")
    # Its annotations may name types that only a type checker imports.
    names = inspect.signature(source, annotation_format=Format.FORWARDREF).parameters
    return source(seed=seed) if "seed" in names else source(seed)
