"""Whether the plausible set and ``best_case`` allow the best trial, in harder real searches.

No optimum is known, so the best trial of all runs on a task stands in for it. That is lenient.
"""

import numpy as np
import optuna
from optuna.trial import FrozenTrial

from benchmarks import conditions, learners, live, runner
from benchmarks.report import LEVELS, SAMPLERS
from optuna_contraction import get_contraction

_MODELS = [
    *(live.Task(learners.any_learner, data) for data in ("meap01", "mlb1", "wage2")),
    *(live.Task(learners.any_learner, data, "log loss") for data in ("mroz", "pntsprd", "recid")),
]
_SCALERS = [
    live.Task(learners.scaled_machine, data)
    for data in ("401k", "attend", "gpa2", "hprice2", "mlb1", "wage2")
]
CASES = {
    "three models": (conditions.plain, {task.name: task for task in _MODELS}),
    "ten scalers": (conditions.plain, {task.name: task for task in _SCALERS}),
    "lists": (conditions.lists, conditions.TASKS),
    "a constraint": (conditions.constraint, conditions.ALL_TASKS),
    "failures": (conditions.failures, conditions.ALL_TASKS),
    "feature selection": conditions.CONDITIONS["feature selection"],
}


def _best(trials: list[FrozenTrial]) -> FrozenTrial | None:
    kept = (t for t in trials if t.values and max(t.constraints.values(), default=0) <= 0)
    return min(kept, key=lambda trial: trial.value, default=None)


def _look(study: optuna.Study, best: FrozenTrial) -> list[list[float]]:
    """By level: the set's verdict, that of ``best_case``, and the volume."""
    asked = {name for trial in study.trials for name in trial.params}
    params = {name: value for name, value in best.params.items() if name in asked}
    sets = map(get_contraction(study).plausible, LEVELS)
    return [[one.contains(params), one.best_case <= best.value, one.volume] for one in sets]


def looks_at(case: str, name: str, n_seeds: int) -> dict[str, list[list[list[float]]]]:
    """For each sampler, a look at each of its runs that another run has beaten."""
    play, tasks = CASES[case]
    studies = {}
    for sampler in SAMPLERS:
        for seed in range(n_seeds):
            study = optuna.create_study(sampler=runner.make_sampler(sampler, seed))
            play(study, tasks[name], seed)
            studies[sampler, seed] = study
    best = _best([trial for study in studies.values() for trial in study.trials])
    looks = {sampler: [] for sampler in SAMPLERS}
    for (sampler, _), study in studies.items():
        if (own := _best(study.trials)) and own.value > best.value:
            looks[sampler].append(_look(study, best))
    return looks


def main() -> None:
    args = runner.parser(__doc__, seeds=8).parse_args()
    jobs = [
        (case, name, args.seeds)
        for case, (_, tasks) in CASES.items()
        for name in runner.selected(tasks, args)
    ]
    results, rows, usual = runner.run_all(looks_at, jobs, args), [], LEVELS.index(0.9)
    for case in CASES:
        for sampler in SAMPLERS:
            if looks := [x for job in jobs if job[0] == case for x in results[job][sampler]]:
                held, allowed, volumes = np.moveaxis(np.array(looks), 2, 0)
                pairs = zip(held.mean(axis=0), np.median(volumes, axis=0), strict=True)
                cells = [f"{share:.2f} ({volume:.2g})" for share, volume in pairs]
                rows.append([case, sampler, len(looks), *cells, f"{allowed[:, usual].mean():.2f}"])
    header = ["with", "sampler", "runs", *(f"level {x}" for x in LEVELS), "best_case at 0.9"]
    runner.print_table("Share of the answers that allow the best trial (volume)", header, rows)


if __name__ == "__main__":
    main()
