"""Whether it pays to widen what ``ranges_to_widen`` names, on models that are really trained.

Each range is cut to a half, chosen at random. After a first search, the study goes on once for each
rule, with the bounds that the rule names moved out.
"""

import zlib
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import optuna

from benchmarks import runner, scoring
from benchmarks.report import SAMPLERS
from benchmarks.stopping import TASKS
from optuna_contraction import get_contraction

N_FIRST, N_MORE = 60, 30
NEAR = 0.1  # Of a range: the rule "near" widens a bound that the best trial is so near to.
CLEAR = 0.001  # A difference in the loss that counts.
RULES = ("none", "ranges_to_widen", "near", "all")

Bound = tuple[str, str]


@dataclass(frozen=True)
class Halved:
    """A trial with half of each range, and another quarter beyond the ``widened`` bounds."""

    trial: optuna.trial.BaseTrial
    seed: int
    widened: Collection[Bound] = ()

    def suggest_float(self, name: str, low: float, high: float, log: bool = False) -> float:
        return self.trial.suggest_float(name, *self._ends(name, low, high, log), log=log)

    def suggest_int(self, name: str, low: int, high: int, log: bool = False) -> int:
        if high - low > 5:
            low, high = map(round, self._ends(name, low, high, log))
        return self.trial.suggest_int(name, low, high, log=log)

    def suggest_categorical(self, name: str, choices: Sequence[Any]) -> Any:
        return self.trial.suggest_categorical(name, choices)

    def _ends(self, name: str, low: float, high: float, log: bool) -> list[float]:
        quarters = (np.geomspace if log else np.linspace)(low, high, 5)
        first = np.random.default_rng([self.seed, zlib.crc32(name.encode())]).integers(3)
        below, above = ((name, side) in self.widened for side in ("low", "high"))
        return quarters[np.clip([first - below, first + 2 + above], 0, 4)].tolist()


def _bounds(trial: optuna.trial.FrozenTrial, within: float) -> set[Bound]:
    """Those that a trial lies ``within`` a share of the range of."""
    bounds = set()
    for name, ends in trial.distributions.items():
        if not isinstance(ends, optuna.distributions.CategoricalDistribution):
            low, x, high = (np.log if ends.log else np.array)(
                [ends.low, trial.params[name], ends.high]
            )
            gaps = {"low": x - low, "high": high - x}
            bounds |= {(name, side) for side, gap in gaps.items() if gap <= within * (high - low)}
    return bounds


def widening_run(sampler: str, name: str, seed: int) -> list[list[float]]:
    """For each rule, the number of bounds that moved, and the best value."""

    def search(widened: set[Bound], past: list[Any], n_trials: int) -> optuna.Study:
        study = optuna.create_study(sampler=runner.make_sampler(sampler, seed + len(past)))
        study.add_trials(past)
        loss: Callable[[Any], float] = TASKS[name].objective(seed + len(past))
        study.optimize(lambda trial: loss(Halved(trial, seed, widened)), n_trials=n_trials)
        return study

    first = search(set(), [], N_FIRST)
    named = set(get_contraction(first).ranges_to_widen().items())
    every = set().union(*(_bounds(trial, 1) for trial in first.trials))
    before = {n: ends for trial in first.trials for n, ends in trial.distributions.items()}
    outcomes = []
    for widened in (set(), named, _bounds(first.best_trial, NEAR), every):
        study = search(widened, first.trials, N_MORE)
        after = {n: ends for trial in study.trials for n, ends in trial.distributions.items()}
        moved = sum(getattr(before[n], side) != getattr(after[n], side) for n, side in widened)
        outcomes.append([moved, study.best_value])
    return outcomes


def main() -> None:
    args = runner.parser(__doc__, seeds=8).parse_args()
    names, rows = runner.selected(TASKS, args), []
    for sampler in SAMPLERS:
        jobs = [(sampler, name, seed) for name in names for seed in range(args.seeds)]
        moved, values = np.array(list(runner.run_all(widening_run, jobs, args).values())).T
        for rule, count, gains in zip(RULES[1:], moved[1:], values[0] - values[1:], strict=True):
            runs = [np.count_nonzero(x) for x in (gains > CLEAR, gains < -CLEAR)]
            gain = scoring.mean_with_error(gains, 4)
            rows.append([sampler, rule, f"{count.mean():.1f}", *runs, gain])
    header = ["sampler", "rule", "bounds moved per run", "better", "worse", "mean gain"]
    runner.print_table(f"Against the same ranges, in {len(jobs)} runs", header, rows)


if __name__ == "__main__":
    main()
