"""How often the global basin is found, on three functions that hide it and on random landscapes."""

import argparse
from collections.abc import Callable

import numpy as np
import optuna
from scipy.stats import ortho_group

from benchmarks import runner, scoring

# Each lies below the gap of the second-best local minimum: 0.1, 2.85 and 0.87.
FOUND_BELOW = {"sin2": 0.09, "deceptive": 2.0, "holder": 0.7}
SECOND_BEST = 0.1  # No other basin of a landscape is deeper. The global one reaches 0.
BUDGETS = (20, 40, 60)  # Trials per axis.
LANDSCAPES_PER_SEED = 9


def landscape(seed: int) -> tuple[int, Callable[[optuna.Trial], float]]:
    """The lowest of several rotated bowls or Gaussian wells, and its number of axes."""
    rng = np.random.default_rng(seed)
    dim, count, wells = 3 + seed % 3, (2, 4, 10)[seed // 3 % 3], seed // 9 % 2
    centres = rng.uniform(0.1, 0.9, (count, dim))
    floors = np.append(0.0, rng.uniform(SECOND_BEST, 0.5, count - 1))
    curvatures = np.exp(rng.uniform(np.log(3), np.log(12), count))
    curvatures[0] *= 2
    frames = rng.lognormal(0, 0.3, (count, dim, 1)) * ortho_group.rvs(dim, count, rng)

    def objective(trial: optuna.Trial) -> float:
        x = np.array([trial.suggest_float(f"x{j}", 0, 1) for j in range(dim)])
        rises = curvatures * (np.einsum("kij,kj->ki", frames, x - centres) ** 2).sum(axis=1)
        return float(np.min(floors + ((floors - 1) * np.expm1(-1.5 * rises) if wells else rises)))

    return dim, objective


def trials_per_axis(sampler: str, seed: int) -> float:
    """Until a value shows that the search is in the landscape's global basin."""
    dim, objective = landscape(seed)
    study = optuna.create_study(sampler=runner.make_sampler(sampler, seed))
    for number in range(1, BUDGETS[-1] * dim + 1):
        trial = study.ask()
        if study.tell(trial, objective(trial)).value < SECOND_BEST:
            return number / dim
    return np.inf


def print_landscapes(args: argparse.Namespace) -> None:
    seeds, rows = range(LANDSCAPES_PER_SEED * args.seeds), []
    for sampler in ("default", "paper", "TPESampler", "CmaEsSampler", "RandomSampler"):
        jobs = [(sampler, seed) for seed in seeds]
        results = runner.run_all(trials_per_axis, jobs, args, sampler not in runner.PEERS)
        needed = np.array(list(results.values()))
        rows.append([sampler, *(f"{np.mean(needed <= budget):.0%}" for budget in BUDGETS)])
    title = f"Of {len(seeds)} landscapes, within so many trials per axis"
    runner.print_table(title, ["sampler", *map(str, BUDGETS)], rows)


def print_functions(args: argparse.Namespace) -> None:
    names, seeds = runner.selected(FOUND_BELOW, args), range(args.seeds)
    rows = []
    for sampler in ("default", "paper", "TPESampler"):
        jobs = [(sampler, name, seed) for name in names for seed in seeds]
        results = runner.run_all(scoring.best_curve, jobs, args, sampler not in runner.PEERS)
        finals = scoring.curves_of(results, sampler, names)[..., -1]
        counts = [np.sum(row < FOUND_BELOW[name]) for name, row in zip(names, finals, strict=True)]
        rows.append([sampler, *counts])
    runner.print_table(f"Runs of {args.seeds} that found it", ["sampler", *names], rows)


def main() -> None:
    args = runner.parser(__doc__, seeds=40).parse_args()
    if runner.selected(FOUND_BELOW, args):
        print_functions(args)
    if runner.selected(["landscapes"], args):
        print_landscapes(args)


if __name__ == "__main__":
    main()
