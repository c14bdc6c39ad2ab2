"""Whether the recommended trial beats the best one where every training has another seed.

A setting's true loss is its mean over further seeds.
"""

import numpy as np
import optuna

from benchmarks import learners, live, runner, scoring
from benchmarks.report import SAMPLERS
from optuna_contraction import get_contraction

# No rule was fitted to these.
_TASKS = [
    live.Task(learner, data, loss, reseeded=True)
    for learner, data, loss in (
        (learners.lightgbm, "hprice2", "rmse"),
        (learners.lightgbm, "fertil2", "1 - AUC"),
        (learners.xgboost, "401k", "rmse"),
        (learners.network, "htv", "rmse"),
        (learners.network, "mroz", "error rate"),
        (learners.extra_trees, "recid", "log loss"),
        (learners.one_tree, "beauty", "rmse"),
        (learners.random_features, "meap01", "rmse"),
    )
]
TASKS = {task.name: task for task in _TASKS}
N_RETRAININGS = 25


def retrained(sampler: str, name: str, seed: int) -> list[list[float]]:
    """The losses of the best and of the recommended trial, by seed."""
    task, study = TASKS[name], optuna.create_study(sampler=runner.make_sampler(sampler, seed))
    study.optimize(task.objective(seed), n_trials=live.N_TRIALS)
    trials = study.best_trial, get_contraction(study).recommended_trial
    settings = [optuna.trial.FixedTrial(trial.params) for trial in trials]
    return [[task.loss_of(task.model(one, i)) for i in range(N_RETRAININGS)] for one in settings]


def main() -> None:
    args = runner.parser(__doc__, seeds=10).parse_args()
    names, rows = runner.selected(TASKS, args), []
    for sampler in SAMPLERS:
        jobs = [(sampler, name, seed) for name in names for seed in range(args.seeds)]
        losses = np.array(list(runner.run_all(retrained, jobs, args).values()))
        gains = (losses[:, 0] - losses[:, 1]).mean(axis=1)
        deviations = np.median(losses[:, 0].std(axis=1).reshape(len(names), -1), axis=1)
        gains /= np.repeat(deviations, args.seeds)
        counts = [np.count_nonzero(np.sign(gains) == sign) for sign in (1, 0, -1)]
        rows.append([sampler, *counts, scoring.mean_with_error(gains, 2)])
    header = ["sampler", "better", "the same", "worse", "mean gain, in noise deviations"]
    runner.print_table("The recommended trial against the best one", header, rows)


if __name__ == "__main__":
    main()
