"""Runs one study on a suite's problem, and scores the curves of best values."""

from collections.abc import Mapping, Sequence

import numpy as np
import optuna
from numpy.typing import NDArray

from benchmarks.runner import Job, make_sampler
from benchmarks.suites import PROBLEMS

Array = NDArray[np.float64]
TARGETS = np.logspace(2, -8, 51)  # COCO's: five to a decade.
SHARES = (0.25, 0.5, 1.0)


def best_curve(sampler: str, name: str, seed: int) -> list[float]:
    problem = PROBLEMS[name]
    study = optuna.create_study(sampler=make_sampler(sampler, seed))
    study.optimize(problem.objective(seed), n_trials=problem.n_trials)
    return np.minimum.accumulate([trial.value for trial in study.get_trials(False)]).tolist()


def curves_of(results: Mapping[Job, list[float]], sampler: str, names: Sequence[str]) -> Array:
    """Shape (problems, seeds, 100): the best value after each hundredth of the budget."""

    def resampled(curve: list[float]) -> Array:
        return np.array(curve)[np.maximum(np.arange(1, 101) * len(curve) // 100, 1) - 1]

    runs = [[r for job, r in results.items() if job[:2] == (sampler, name)] for name in names]
    return np.array([[resampled(curve) for curve in group] for group in runs])


def targets_hit(curves: Array) -> Array:
    return (curves[..., None] <= TARGETS).mean(axis=-1)


def wins(curves: Array, rival: Array) -> Array:
    """Shape (problems, seeds, the rival's seeds, 100): 1 where ahead, and a half for a tie."""
    return 0.5 + 0.5 * np.sign(rival[:, None] - curves[:, :, None])


def over_seeds(scores: Array) -> tuple[Array, Array]:
    """The mean score along the budget, and its standard error, to which a lone seed adds nothing.

    Each axis between the problems and the budget is a sampler's seeds. For wins there are two, and
    their variances add, as in DeLong's estimate.
    """
    by_seed = scores.mean(axis=0)
    axes = range(by_seed.ndim - 1)
    margins = [by_seed.mean(axis=tuple(set(axes) - {axis})) for axis in axes]
    variance = sum(margin.var(axis=0) / max(len(margin) - 1, 1) for margin in margins)
    return margins[0].mean(axis=0), np.sqrt(variance)


def summary(scores: Array) -> list[str]:
    """At each of SHARES, the mean score, with its standard error unless a sampler has one seed."""
    means, errors = over_seeds(scores[..., [int(100 * share) - 1 for share in SHARES]])
    if 1 in scores.shape[1:-1]:
        return [f"{mean:.2f}" for mean in means]
    return [f"{m:.2f} ± {e:.2f}" for m, e in zip(means, errors, strict=True)]


def level_at(curves: Array, rival: Array) -> str:
    """The share of the budget from which on the runs are level with the rival's finished ones.

    The range is that of a standard error more and less in the chance of being ahead.
    """
    means, errors = over_seeds(wins(curves, rival[..., -1:]))

    def first(chances: Array) -> str:
        behind = np.flatnonzero(chances < 0.5).max(initial=-1) + 1
        return "over 100%" if behind == len(chances) else f"{behind + 1}%"

    share, soonest, latest = (first(means + sign * errors) for sign in (0, 1, -1))
    return share if soonest == latest else f"{share} ({soonest} to {latest})"


def mean_with_error(values: Array, digits: int) -> str:
    """The mean over runs, and its standard error."""
    return f"{values.mean():.{digits}f} ± {values.std() / len(values) ** 0.5:.{digits}f}"
