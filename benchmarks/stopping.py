"""Whether ``best_case`` is true, and StopCallback stops rightly, on models that are really trained.

No optimum is known, so the best value of all runs on a task stands in for it. That is lenient.
``--only`` also reaches the rare classes and the searches of ``benchmarks.conditions``.
"""

import numpy as np
import optuna

from benchmarks import learners, live, runner, searches
from benchmarks.conditions import RARE_TASKS
from benchmarks.report import LEVELS, arguments
from optuna_contraction import get_contraction

# The error rate's task showed the need for the rules on ties.
_TASKS = [
    live.Task(learners.lightgbm, "card"),
    live.Task(learners.lightgbm, "loanapp", "log loss"),
    live.Task(learners.xgboost, "gpa2"),
    live.Task(learners.xgboost, "fertil2", "1 - AUC"),
    live.Task(learners.network, "meap01"),
    live.Task(learners.network, "recid", "log loss", reseeded=True),
    live.Task(learners.support_vectors, "401k"),
    live.Task(learners.support_vectors, "pntsprd", "error rate"),
    live.Task(learners.extra_trees, "attend"),
    live.Task(learners.random_features, "htv"),
    live.Task(learners.any_learner, "hprice2"),
    live.Task(learners.uneven_models, "mlb1"),
]
TASKS = {task.name: task for task in _TASKS}
_OTHERS = RARE_TASKS | {
    name: search for kind in searches.KINDS.values() for name, search in kind.items()
}
TOLERANCES = (0.005, 0.01, 0.02, 0.05)
# The sizes at which StopCallback looks at so short a study.
LOOKS = np.arange(1, live.N_TRIALS, 10)


def stopping_run(sampler: str, name: str, seed: int) -> dict[str, list[float] | list[list[float]]]:
    """The values, and at each look the gain that each level still allows."""
    study = optuna.create_study(sampler=runner.make_sampler(sampler, seed))
    objective, gains = (TASKS | _OTHERS)[name].objective(seed), []
    for size in LOOKS:
        study.optimize(objective, n_trials=int(size) - len(study.trials))
        sets = map(get_contraction(study).plausible, LEVELS)
        gains.append([study.best_value - one.best_case for one in sets])
    study.optimize(objective, n_trials=live.N_TRIALS - len(study.trials))
    return {"values": [trial.values[0] for trial in study.trials], "gains": gains}


def _coverage(left: np.ndarray, gains: np.ndarray) -> list[object]:
    """``left`` is the true gain, by run and look. ``gains`` also has the levels."""
    asked = (left > 0) & np.isfinite(gains[..., 0])
    ratios = gains[asked] / left[asked, None]
    usual = ratios[:, LEVELS.index(0.9)]
    shares = [f"{share:.2f}" for share in (ratios >= 1).mean(axis=0)]
    return [len(ratios), *shares, f"{np.median(usual):.1f}", np.count_nonzero(usual < 0.1)]


def _stops(left: np.ndarray, gains: np.ndarray, tolerance: float) -> list[object]:
    met = gains[..., LEVELS.index(0.9)] <= tolerance
    runs = np.flatnonzero(met.any(axis=1))
    looks = met[runs].argmax(axis=1)
    saved = (1 - LOOKS[looks] / live.N_TRIALS).sum() / len(left)
    right = np.count_nonzero(left[runs, looks] <= tolerance)
    return [f"{tolerance:g}", f"{len(runs)} of {len(left)}", right, f"{saved:.0%}"]


def main() -> None:
    args = arguments(__doc__, seeds=10)
    names = runner.selected(TASKS, args) or runner.selected(_OTHERS, args)
    jobs = [(s, name, seed) for s in args.samplers for name in names for seed in range(args.seeds)]
    runs = runner.run_all(stopping_run, jobs, args)
    held = np.minimum.accumulate([run["values"] for run in runs.values()], axis=1)
    held = held.reshape(len(args.samplers), len(names), args.seeds, -1)
    left = (held - held.min(axis=(0, 2, 3), keepdims=True))[..., LOOKS - 1]
    left = left.reshape(len(args.samplers), -1, len(LOOKS))
    gains = np.reshape([run["gains"] for run in runs.values()], (*left.shape, len(LEVELS)))
    arms = list(zip(args.samplers, left, gains, strict=True))
    header = ["sampler", "looks", *(f"level {x}" for x in LEVELS), "median ratio", "under a tenth"]
    rows = [[sampler, *_coverage(*arm)] for sampler, *arm in arms]
    runner.print_table("Share of the looks at which best_case allows the best value", header, rows)
    header = ["sampler", "tolerance", "stopped", "rightly", "trials saved"]
    rows = [[sampler, *_stops(*arm, t)] for sampler, *arm in arms for t in TOLERANCES]
    runner.print_table("StopCallback", header, rows)


if __name__ == "__main__":
    main()
