"""Whether the plausible set and ``best_case`` allow the best model, in a choice among several.

No optimum is known, so the best trial of all the other runs on a task stands in for it.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import optuna

from benchmarks import learners, live, runner
from benchmarks.report import LEVELS, SAMPLERS
from optuna_contraction import get_contraction

_TASKS = [
    *(live.Task(learners.any_learner, data) for data in ("meap01", "mlb1", "wage2")),
    *(live.Task(learners.any_learner, data, "log loss") for data in ("mroz", "pntsprd", "recid")),
]
TASKS = {task.name: task for task in _TASKS}

Run = dict[str, list[Any]]


def choice_run(sampler: str, name: str, seed: int) -> Run:
    study = optuna.create_study(sampler=runner.make_sampler(sampler, seed))
    study.optimize(TASKS[name].objective(seed), n_trials=live.N_TRIALS)
    return {"params": [t.params for t in study.trials], "values": [t.values for t in study.trials]}


def _looks(runs: dict[runner.Job, Run], sampler: str) -> list[list[list[float]]]:
    """For each run that another has beaten, by level: its set's two verdicts, and its volume."""
    looks = []
    for (own_sampler, name, _), run in runs.items():
        peers = (peer for job, peer in runs.items() if job[1] == name)
        winner = min(peers, key=lambda peer: min(peer["values"]))
        if own_sampler == sampler and min(winner["values"]) < min(run["values"]):
            best, value = winner["params"][np.argmin(winner["values"])], np.min(winner["values"])
            report = get_contraction(TASKS[name].replayed(run["params"], run["values"]))
            sets = map(report.plausible, LEVELS)
            looks.append([[one.contains(best), one.best_case <= value, one.volume] for one in sets])
    return looks


def main() -> None:
    args = runner.parser(__doc__, seeds=8).parse_args()
    names = runner.selected(TASKS, args)
    jobs = [(s, name, seed) for s in SAMPLERS for name in names for seed in range(args.seeds)]
    runs, rows = runner.run_all(choice_run, jobs, args), []
    runner.quiet()
    for sampler in SAMPLERS:
        if looks := _looks(runs, sampler):
            held, allowed, volumes = np.moveaxis(np.array(looks), 2, 0)
            cells = zip(held.mean(axis=0), np.median(volumes, axis=0), strict=True)
            rows.append([sampler, "the set", len(looks), *(f"{s:.2f} ({v:.2g})" for s, v in cells)])
            rows.append([sampler, "best_case", len(looks), *(f"{s:.2f}" for s in allowed.mean(0))])
    header = ["sampler", "answer", "runs", *(f"level {level}" for level in LEVELS)]
    runner.print_table("Share of the answers that allow the best trial (volume)", header, rows)


if __name__ == "__main__":
    main()
