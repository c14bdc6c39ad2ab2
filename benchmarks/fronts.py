"""Several objectives: who dominates more, and whether the report holds the Pareto set."""

import time
import zlib
from collections.abc import Callable, Sequence
from functools import partial
from importlib.util import find_spec
from typing import Any

import moocore
import numpy as np
import optuna
from optuna.trial import BaseTrial
from sklearn.dummy import DummyRegressor

from benchmarks import conditions, live, runner, scoring
from optuna_contraction import get_contraction
from optuna_contraction.study.hypervolume import reference_for

N_TRIALS = 80
RIVALS = ("GPSampler", "TPESampler", "NSGAIISampler")
SUITES_WITH_GP = ("live", "functions")  # One of its runs takes minutes.


def _loss_and_log_size(task: live.Task, trial: BaseTrial) -> list[float]:
    loss, size = task.loss_and_size(trial)
    return [loss, float(np.log(size))]


def _collapsing(task: live.Task, trial: BaseTrial) -> list[float]:
    """Some trainings end by predicting the mean. The trial seeds the draw, so a run repeats."""
    loss, size = _loss_and_log_size(task, trial)
    rng = np.random.default_rng([trial.number, zlib.crc32(repr(trial.params).encode())])
    collapsed = rng.random() < conditions.COLLAPSE_ODDS
    return [task.loss_of(DummyRegressor()) if collapsed else loss, size]


def _from_pymoo(name: str, arguments: dict[str, int], trial: BaseTrial) -> list[float]:
    from pymoo.problems import get_problem

    problem = get_problem(name, **arguments)
    box = enumerate(zip(problem.xl, problem.xu, strict=True))
    x = np.array([trial.suggest_float(f"x{j}", low, high) for j, (low, high) in box])
    return problem.evaluate(x, return_values_of=["F"]).tolist()


def spheres(centres: scoring.Array, trial: BaseTrial) -> list[float]:
    x = np.array([trial.suggest_float(f"x{j}", -5, 5) for j in range(centres.shape[1])])
    return np.sqrt(1 + ((x - centres) ** 2).sum(axis=1)).tolist()


def _on_a_line(dim: int, rest: float, rng: np.random.Generator) -> Sequence[float]:
    return [rng.random(), *[rest] * (dim - 1)]


CENTRES = np.random.default_rng(0).uniform(-3, 3, (4, 5))
# By suite and name: the objective, and its number of values.
SUITES: dict[str, dict[str, tuple[Callable[[BaseTrial], list[float]], int]]] = {
    "live": {
        name: (partial(_loss_and_log_size, task), 2) for name, task in conditions.TASKS.items()
    },
    "held out": {task.name: (partial(_loss_and_log_size, task), 2) for task in live.HELD_OUT},
    "collapses": {
        f"{name} collapsing": (partial(_collapsing, task), 2)
        for name, task in conditions.TASKS.items()
    },
    "functions": {
        "zdt2": (partial(_from_pymoo, "zdt2", {"n_var": 5}), 2),
        "kursawe": (partial(_from_pymoo, "kursawe", {}), 2),
        "dtlz2": (partial(_from_pymoo, "dtlz2", {"n_var": 5, "n_obj": 3}), 3),
        "dtlz7": (partial(_from_pymoo, "dtlz7", {"n_var": 5, "n_obj": 3}), 3),
        "spheres": (partial(spheres, CENTRES), 4),
    },
}
LIVE_TASKS = conditions.TASKS | {task.name: task for task in live.HELD_OUT}
PROBLEMS = {name: problem for suite in SUITES.values() for name, problem in suite.items()}
# Draws of a point of the Pareto set, where it is known.
PARETO_SETS: dict[str, Callable[[np.random.Generator], Sequence[float]]] = {
    "zdt2": partial(_on_a_line, 5, 0.0),
    "dtlz2": lambda rng: [rng.random(), *_on_a_line(4, 0.5, rng)],
    "spheres": lambda rng: (rng.dirichlet(np.ones(4)) @ CENTRES).tolist(),
}


def front_run(sampler: str, name: str, seed: int) -> dict[str, Any]:
    objective, count = PROBLEMS[name]
    study = optuna.create_study(
        sampler=runner.make_sampler(sampler, seed), directions=["minimize"] * count
    )
    start = time.process_time()
    study.optimize(objective, n_trials=N_TRIALS)
    result: dict[str, Any] = {"ms": 1e3 * (time.process_time() - start) / N_TRIALS}
    result["values"] = [trial.values for trial in study.trials]
    result["params"] = [trial.params for trial in study.trials]
    if sampler == "default" and name in PARETO_SETS:
        rng, report = np.random.default_rng(seed), get_contraction(study)
        draws = (PARETO_SETS[name](rng) for _ in range(50))
        points = [{f"x{j}": x for j, x in enumerate(point)} for point in draws]
        plausible = report.plausible()
        result["sets"] = [
            np.mean([plausible.contains(point) for point in points]),
            plausible.volume,
            np.mean([report.contains(point) for point in points]),
            report.stages[-1].volume if report.stages else 1.0,
        ]
    return result


def _missed_volumes(runs: dict[runner.Job, Any], names: list[str]) -> dict[runner.Job, list[float]]:
    """Minus the hypervolume after each trial, up to one reference point for each problem."""
    curves = {}
    for name in names:
        own = {job: np.array(run["values"]) for job, run in runs.items() if job[1] == name}
        # Of a very small joint front alone, most runs would dominate nothing.
        usual = np.median([reference_for(values) for values in own.values()], axis=0)
        corner = np.maximum(reference_for(np.vstack(list(own.values()))), usual)
        for job, values in own.items():
            curves[job] = [
                -moocore.hypervolume(values[: i + 1], ref=corner) for i in range(N_TRIALS)
            ]
    return curves


def _holds_others_best(runs: dict[runner.Job, Any], name: str) -> list[float]:
    """On a live task the front of all the rivals' runs stands in for the Pareto set."""
    theirs = [run for job, run in runs.items() if job[1] == name and job[0] != "default"]
    params = [point for run in theirs for point in run["params"]]
    on_front = moocore.is_nondominated(np.vstack([run["values"] for run in theirs]))
    results = []
    for run in (run for job, run in runs.items() if job[:2] == ("default", name)):
        study = LIVE_TASKS[name].replayed(run["params"], run["values"])
        plausible = get_contraction(study).plausible()
        held = [plausible.contains(params[i]) for i in np.flatnonzero(on_front)]
        results.append([np.mean(held), plausible.volume])
    return np.mean(results, axis=0).tolist()


def main() -> None:
    parser = runner.parser(__doc__, seeds=8)
    parser.add_argument("--gp-seeds", type=int, default=4, help="0 skips GPSampler")
    args = parser.parse_args()
    seeds = dict.fromkeys(("default", *RIVALS), args.seeds)
    gp_seeds = args.gp_seeds if find_spec("torch") else 0
    rows, runs = [], {}
    for suite, problems in SUITES.items():
        names = runner.selected(problems, args)
        seeds["GPSampler"] = gp_seeds if suite in SUITES_WITH_GP else 0
        for sampler, count in seeds.items():
            jobs = [(sampler, name, seed) for seed in range(count) for name in names]
            runs |= runner.run_all(front_run, jobs, args, sampler == "default")
        curves = partial(scoring.curves_of, _missed_volumes(runs, names), names=names)
        for rival in RIVALS:
            if names and seeds[rival]:
                chances = scoring.wins(curves("default"), curves(rival))
                ends = chances[..., -1].mean(axis=(1, 2))
                lost = ", ".join(
                    f"{n} {c:.2f}" for n, c in zip(names, ends, strict=True) if c < 0.5
                )
                rows.append([suite, rival, seeds[rival], *scoring.summary(chances), lost])
    header = ["suite", "against", "seeds", "25%", "50%", "100%", "behind at the end on"]
    runner.print_table("Chance of dominating more", header, rows)

    times = {
        s: [r["ms"] for job, r in runs.items() if job[0] == s and job[1] in SUITES["functions"]]
        for s in seeds
    }
    rows = [[sampler, f"{np.mean(own):.1f}"] for sampler, own in times.items() if own]
    runner.print_table("ms per trial on the functions", ["sampler", "ms"], rows)

    sets = {
        n: [r["sets"] for job, r in runs.items() if job[:2] == ("default", n)] for n in PARETO_SETS
    }
    rows = [
        [name, *(f"{x:.2g}" for x in np.mean(own, axis=0))] for name, own in sets.items() if own
    ]
    runner.quiet()
    for name in runner.selected(LIVE_TASKS, args):
        rows.append([name, *(f"{x:.2g}" for x in _holds_others_best(runs, name)), "", ""])
    header = ["problem", "plausible: holds", "volume", "searched: holds", "volume"]
    runner.print_table("Mean share of the Pareto set that each set holds", header, rows)


if __name__ == "__main__":
    main()
