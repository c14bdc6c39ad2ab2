"""Whether ``importances`` is true, on models that are really trained.

The truth is measured by trainings alone: how much the rank of the loss changes among random
settings when one parameter is drawn anew. That is Sobol's total effect on the ranks.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import optuna
from scipy.stats import rankdata

from benchmarks import live, runner
from benchmarks.report import SAMPLERS
from benchmarks.stopping import TASKS
from optuna_contraction import get_contraction

N_SETTINGS = 300
SLIGHT, LARGE = 0.03, 0.15  # Shares.


@dataclass(frozen=True)
class Placed:
    """A trial whose parameters lie at given shares of their ranges."""

    shares: dict[str, float]

    def suggest_float(self, name: str, low: float, high: float, log: bool = False) -> float:
        share = self.shares[name]
        return low * (high / low) ** share if log else low + (high - low) * share

    def suggest_int(self, name: str, low: int, high: int, log: bool = False) -> int:
        return round(self.suggest_float(name, low - 0.5, high + 0.5, log))

    def suggest_categorical(self, name: str, choices: Sequence[Any]) -> Any:
        return choices[int(self.shares[name] * len(choices))]


def true_importances(name: str) -> dict[str, float]:
    """Two trainings that are compared have one seed, so noise counts for no parameter."""
    task, rng = TASKS[name], np.random.default_rng(0)

    def loss(shares: dict[str, float], seed: int) -> float:
        return task.loss_of(task.model(Placed(shares), seed))

    pairs, names = [], []
    for seed in range(N_SETTINGS):
        shares: dict[str, float] = defaultdict(rng.random)
        before = loss(shares, seed)
        for redrawn in list(shares):
            moved = defaultdict(rng.random, shares | {redrawn: rng.random()})
            pairs.append([before, loss(moved, seed)])
            names.append(redrawn)
    changes = np.diff(rankdata(pairs).reshape(-1, 2))[:, 0] ** 2
    return {n: changes[np.equal(names, n)].sum() / changes.sum() for n in sorted(set(names))}


def importances_run(sampler: str, name: str, seed: int) -> dict[str, dict[str, float]]:
    study = optuna.create_study(sampler=runner.make_sampler(sampler, seed))
    study.optimize(TASKS[name].objective(seed), n_trials=live.N_TRIALS)
    fanova = optuna.importance.FanovaImportanceEvaluator(seed=seed)
    return {
        "importances": get_contraction(study).importances(),
        "fANOVA": optuna.importance.get_param_importances(study, evaluator=fanova),
    }


def _verdict(truth: dict[str, float], found: dict[str, float]) -> list[float]:
    true, said = np.array([[share, found.get(n, 0.0)] for n, share in truth.items()]).T
    return [
        true.argmax() == said.argmax(),
        np.abs(true - said).sum() / 2,
        ((true < SLIGHT) & (said > LARGE)).any(),
        ((true > LARGE) & (said < SLIGHT)).any(),
    ]


def main() -> None:
    args = runner.parser(__doc__, seeds=8).parse_args()
    names, rows = runner.selected(TASKS, args), []
    truths = runner.run_all(true_importances, [(name,) for name in names], args, ours=False)
    for sampler in SAMPLERS:
        jobs = [(sampler, name, seed) for name in names for seed in range(args.seeds)]
        runs = runner.run_all(importances_run, jobs, args)
        for method in runs[jobs[0]]:
            verdicts = [_verdict(truths[job[1:2]], run[method]) for job, run in runs.items()]
            rows.append([sampler, method, *(f"{x:.2f}" for x in np.mean(verdicts, axis=0))])
    header = ["sampler", "method", "first is right", "misplaced", "overrated", "overlooked"]
    runner.print_table(f"Importances in {len(jobs)} runs", header, rows)


if __name__ == "__main__":
    main()
