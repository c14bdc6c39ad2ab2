"""The samplers' own time and memory, side by side. Run it on an idle machine."""

import argparse
import time
import timeit
import tracemalloc
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from typing import Any

import moocore
import numpy as np
import optuna
from threadpoolctl import threadpool_limits

from benchmarks import fronts, functions, runner
from optuna_contraction import StopCallback, get_contraction
from optuna_contraction.report.snapshot import Snapshot
from optuna_contraction.visualization._page import html_page

SIX = (functions.rosenbrock(6), functions.ackley(6, -25.0, 40.5))
N_SEEDS, N_TURNS = 3, 4


def milliseconds(study: optuna.Study, objective: Callable[..., Any], n_trials: int) -> float:
    """Wall-clock time per trial, Optuna's own included. The objective takes microseconds."""
    start = time.perf_counter()
    study.optimize(objective, n_trials=n_trials)
    return 1e3 * (time.perf_counter() - start) / n_trials


def study_of(sampler: str, history: optuna.Study | None = None, seed: int = 0) -> optuna.Study:
    study = optuna.create_study(sampler=runner.make_sampler(sampler, seed))
    study.add_trials(history.get_trials(deepcopy=False) if history else [])
    return study


def in_turns(samplers: list[str], seed: int, n_trials: int) -> list[float]:
    """Each sampler's time per trial. They take turns, so a drift in speed slows all alike."""
    times = []
    for objective in SIX:
        studies = [study_of(sampler, seed=seed) for sampler in samplers]
        for _ in range(N_TURNS):
            times.append([milliseconds(s, objective, n_trials // N_TURNS) for s in studies])
    return np.mean(times, axis=0).tolist()


def short_studies(samplers: list[str], n_trials: int) -> None:
    """The first sampler is the one that the others are compared with."""
    for sampler in samplers:
        milliseconds(study_of(sampler), SIX[0], 40)  # Lazy imports are not the sampler's cost.
    rows = [[sampler] for sampler in samplers]
    for limit in (1, None):
        with threadpool_limits(limit):
            times = np.array([in_turns(samplers, seed, n_trials) for seed in range(N_SEEDS)])
        for row, own, ratios in zip(rows, times.T, times.T / times[:, 0], strict=True):
            row += [f"{own.mean():.1f}", f"{ratios.min():.1f} to {ratios.max():.1f}"]
    header = ["sampler", "1 BLAS thread", "times ours", "default threads", "times ours"]
    runner.print_table(f"ms per trial, {n_trials} trials in 6 dimensions", header, rows)


def long_study(n_trials: int) -> None:
    """Triplets of three ages take turns, so that a drift does not pass for growth."""
    rows, turn = [], max(n_trials // 100, 1)
    for name, objective in zip(("Rosenbrock", "Ackley"), SIX, strict=True):
        triplets = [study_of("default") for _ in range(3)]
        _, middle, study = triplets
        middle.optimize(objective, n_trials=20 * turn)
        study.optimize(objective, n_trials=90 * turn)
        times = [[milliseconds(s, objective, turn) for s in triplets] for _ in range(10)]
        tpe = milliseconds(study_of("TPESampler", study), objective, 20)
        study.sampler = runner.make_sampler("default", 0)
        cold = milliseconds(study, objective, 1)
        tracemalloc.start()
        study.sampler = runner.make_sampler("default", 0)
        study.optimize(objective, n_trials=50)
        peak = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        rows.append([name, *(f"{x:.1f}" for x in (*np.mean(times, axis=0), tpe, cold, peak))])
    header = ["6-D", "first tenth", "third", "last", "TPE there", "cold resume", "peak MB"]
    runner.print_table(f"ms per trial over {n_trials} trials", header, rows)


def growing_fronts(n_trials: int) -> None:
    """Spheres, on which nearly every trial joins the front."""
    rows = []
    for count in (2, 3, 6):
        centres = np.random.default_rng(0).uniform(-3, 3, (count, 6))
        sampler = runner.make_sampler("default", 0)
        study = optuna.create_study(sampler=sampler, directions=["minimize"] * count)
        objective = partial(fronts.spheres, centres)
        tenths = [milliseconds(study, objective, n_trials // 10) for _ in range(10)]
        size = moocore.is_nondominated([t.values for t in study.get_trials(False)]).sum()
        rows.append([count, *(f"{tenths[k]:.1f}" for k in (0, 1, -1)), size])
    header = ["objectives", "first tenth", "second tenth", "last tenth", "trials on the front"]
    runner.print_table(f"ms per trial over {n_trials} trials in 6 dimensions", header, rows)


def large_spaces(n_trials: int) -> None:
    def floats(trial: optuna.Trial) -> float:
        return sum((trial.suggest_float(f"x{j}", 0, 1) - j / 500) ** 2 for j in range(500))

    def switches(trial: optuna.Trial) -> float:
        return sum(j * trial.suggest_categorical(f"s{j}", [0, 1]) for j in range(500))

    def choices(trial: optuna.Trial) -> float:
        word = trial.suggest_categorical("c", [str(j) for j in range(5040)])
        return int(word) % 7 + trial.suggest_float("x", -1, 1) ** 2

    spaces = {"500 floats": floats, "500 switches": switches, "5,040 choices": choices}
    rows = [[k, f"{milliseconds(study_of('default'), f, n_trials):.0f}"] for k, f in spaces.items()]
    runner.print_table(f"ms per trial over {n_trials} trials", ["space", "ms"], rows)


def after_random_trials(samplers: list[str], dim: int, n_foreign: int, n_timed: int) -> None:
    objective, history = functions.rosenbrock(dim), study_of("RandomSampler")
    history.optimize(objective, n_trials=n_foreign)
    rows = [[s, f"{milliseconds(study_of(s, history), objective, n_timed):.0f}"] for s in samplers]
    title = f"ms per trial, {n_timed} after {n_foreign} random trials in {dim} dimensions"
    runner.print_table(title, ["sampler", "ms"], rows)


def reports(sizes: list[int]) -> None:
    """The printed report and the page, each from scratch, and what a StopCallback adds."""
    study, objective, rows = study_of("default"), functions.rosenbrock(12), []
    for size in sizes:
        if size > 1000:  # Foreign trials are as much work to read, and far quicker to make.
            study.sampler = runner.make_sampler("RandomSampler", 0)
        study.optimize(objective, n_trials=size - len(study.trials))
        callback, trials = StopCallback(1e-300), study.get_trials(deepcopy=False)
        times = [
            timeit.timeit(lambda: str(get_contraction(study)), number=1),
            timeit.timeit(lambda: html_page(study, Snapshot(study)), number=1),
            timeit.timeit(partial(callback, study, trials[-1]), number=1),
        ]
        rows.append([size, *(f"{seconds:.2f}" for seconds in times)])
    header = ["trials", "printed", "HTML page", "one look of StopCallback"]
    runner.print_table("Seconds for a report in 12 dimensions", header, rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scale", type=float, default=1.0, help="multiplies every study's length")
    scale = parser.parse_args().scale
    runner.quiet()
    samplers = ["default", "TPESampler", *(["GPSampler"] if find_spec("torch") else [])]
    short_studies([*samplers, "CmaEsSampler", "paper"], max(int(200 * scale), N_TURNS))
    long_study(int(5000 * scale))
    growing_fronts(int(2000 * scale))
    large_spaces(int(100 * scale))
    after_random_trials(samplers, 50, int(200 * scale), max(int(20 * scale), 1))
    after_random_trials(samplers[:2], 6, int(10_000 * scale), 1)
    reports([max(int(n * scale), 1) for n in (100, 1000, 10_000)])


if __name__ == "__main__":
    main()
