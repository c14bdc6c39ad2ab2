"""Whether the report is true: the plausible set, StopCallback and the recommended trial."""

import argparse
from collections.abc import Callable
from functools import partial
from itertools import product
from typing import Any, NamedTuple
from unittest import mock

import numpy as np
import optuna

from benchmarks import grids, runner, scoring, suites
from benchmarks.conditions import BAD_ODDS
from optuna_contraction import StopCallback, get_contraction

LEVELS = (0.5, 0.9, 0.99)
SAMPLERS = ("default", "TPESampler")
TOLERANCES = {"grids": (0.01, 0.02, 0.1), "bad runs": (0.02, 0.1), "bbob": (0.1, 10.0)}
NOISE = 0.02  # Of the target's standard deviation.
BBOB_SEEDS = 2  # At most. Its runs are the longer, and it has six times the problems.

Cells = dict[str, list[Any]]


class Case(NamedTuple):
    """A problem with its optimum and its budget. ``shown`` turns a true value into the study's."""

    objective: Callable[[optuna.Trial], float]
    best: dict[str, Any]
    least: float
    n: int
    shown: Callable[[float], float] = float


def _case(cells: Cells, suite: str, name: str, seed: int) -> Case:
    if suite == "bbob":
        problem = suites.PROBLEMS[name]
        function: Any = problem.objective(seed)
        best = {f"x{j}": float(x) for j, x in enumerate(function.minimisers[0])}
        return Case(function, best, 0.0, problem.n_trials)
    best, least = min(cells[name], key=lambda cell: cell[1])
    case = Case(grids.looked_up(name, cells[name]), best, least, grids.N_TRIALS)
    if suite == "grids":
        return case
    rng, losses = np.random.default_rng([seed, 1]), np.sort([loss for _, loss in cells[name]])
    worst = losses[-len(losses) // 10 :]
    return case._replace(
        shown=lambda loss: max(loss, float(rng.choice(worst))) if rng.random() < BAD_ODDS else loss
    )


def truth(cells: Cells, suite: str, sampler: str, name: str, seed: int) -> dict[str, Any]:
    """One run, which goes on where a StopCallback would have ended it."""
    case, stops, looks = _case(cells, suite, name, seed), {}, []
    study = optuna.create_study(sampler=runner.make_sampler(sampler, seed))

    def watching(tolerance: float) -> Callable[..., None]:
        callback = StopCallback(tolerance)

        def watch(study: optuna.Study, trial: optuna.trial.FrozenTrial) -> None:
            outcome = [study.best_value - case.least <= tolerance, 1 - (trial.number + 1) / case.n]
            if str(tolerance) not in stops:
                with mock.patch.object(
                    study, "stop", lambda: stops.update({str(tolerance): outcome})
                ):
                    callback(study, trial)

        return watch

    callbacks = [watching(t) for t in TOLERANCES[suite]]
    for _ in range(2):
        study.optimize(lambda t: case.shown(case.objective(t)), case.n // 2, callbacks=callbacks)
        met = {n: x for n, x in case.best.items() if any(n in t.params for t in study.trials)}
        sets = list(map(get_contraction(study).plausible, LEVELS))
        found = study.best_value <= case.least + 1e-6
        looks.append([found, *(p.contains(met) for p in sets), *(p.volume for p in sets)])
    return {"looks": looks, "stops": stops}


def regrets(cells: Cells, suite: str, sampler: str, name: str, seed: int) -> list[float]:
    """Under noise, the true gaps to the optimum of the best and the recommended trial."""
    case, rng, gaps = _case(cells, suite, name, seed), np.random.default_rng(seed), []

    def objective(trial: optuna.Trial) -> float:
        loss = case.objective(trial)
        gaps.append(loss - case.least)
        return case.shown(loss) - case.least + NOISE * rng.standard_normal()

    study = optuna.create_study(sampler=runner.make_sampler(sampler, seed))
    study.optimize(objective, n_trials=case.n)
    return [gaps[study.best_trial.number], gaps[get_contraction(study).recommended_trial.number]]


def _set_rows(runs: list[dict[str, Any]]) -> list[list[str]]:
    rows = []
    for budget, looks in zip(
        ("50%", "100%"), np.swapaxes([r["looks"] for r in runs], 0, 1), strict=True
    ):
        missed, (held, volumes) = looks[:, 0] == 0, np.split(looks[:, 1:], 2, axis=1)
        shares = held[missed].sum(axis=0) / max(missed.sum(), 1)
        cells = [f"{s:.2f} ({v:.2g})" for s, v in zip(shares, np.median(volumes, 0), strict=True)]
        rows.append([budget, str(missed.sum()), *cells])
    return rows


def _stop_row(runs: list[dict[str, Any]], tolerance: float) -> list[object]:
    stops = [run["stops"][str(tolerance)] for run in runs if str(tolerance) in run["stops"]]
    right, saved = np.reshape(stops, (-1, 2)).sum(axis=0)
    return [
        f"{tolerance:g}",
        f"{len(stops)} of {len(runs)}",
        int(right),
        f"{saved / len(runs):.0%}",
    ]


def _gap_row(runs: list[list[float]]) -> list[str]:
    gaps = np.array(runs)
    gain = scoring.mean_with_error(gaps[:, 0] - gaps[:, 1], 4)
    return [*(f"{x:.4f}" for x in gaps.mean(axis=0)), gain]


def arguments(description: str | None, seeds: int, *others: str) -> argparse.Namespace:
    parser, known = runner.parser(description, seeds), ("default", "paper", *runner.PEERS, *others)
    parser.add_argument("--samplers", nargs="+", default=SAMPLERS, choices=known)
    return parser.parse_args()


def main() -> None:
    args = arguments(__doc__, seeds=10)
    names = runner.selected(grids.GRIDS, args)
    enumerated = runner.run_all(grids.all_cells, [(name,) for name in names], args, ours=False)
    cells = {name: found for (name,), found in enumerated.items()}
    bbob = runner.selected(suites.SUITES["bbob"], args)
    groups = {"grids": names, "bad runs": names, "bbob": bbob}

    def results(function: Any, suite: str, sampler: str, n_seeds: int) -> list[Any]:
        bound: Any = partial(function, cells)
        bound.__name__ = function.__name__
        jobs = [(suite, sampler, name, seed) for seed in range(n_seeds) for name in groups[suite]]
        return list(runner.run_all(bound, jobs, args).values())

    sets, stops, noisy = [], [], []
    for suite, sampler in product(filter(groups.get, groups), args.samplers):
        n_seeds = min(args.seeds, BBOB_SEEDS) if suite == "bbob" else args.seeds
        runs = results(truth, suite, sampler, n_seeds)
        sets += [[suite, sampler, *row] for row in _set_rows(runs)]
        stops += [[suite, sampler, *_stop_row(runs, t)] for t in TOLERANCES[suite]]
        if suite != "bbob":
            noisy.append([suite, sampler, *_gap_row(results(regrets, suite, sampler, 2 * n_seeds))])
    header = ["suite", "sampler", "budget", "runs", *(f"level {level}" for level in LEVELS)]
    runner.print_table("Share of the sets that hold the optimum (median volume)", header, sets)
    header = ["suite", "sampler", "tolerance", "stopped", "rightly", "trials saved"]
    runner.print_table("StopCallback", header, stops)
    header = ["suite", "sampler", "best trial", "recommended trial", "difference"]
    runner.print_table("Mean true gap to the optimum, under noise", header, noisy)


if __name__ == "__main__":
    main()
