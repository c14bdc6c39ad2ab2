"""Whether the report allows the optimum of smooth problems, where a model has no noise to hide in.

Each problem is convex, or a rising function of a convex one, so a local solver finds its optimum.
"""

import math
from collections.abc import Callable

import numpy as np
import optuna
from scipy.optimize import minimize

from benchmarks import runner
from benchmarks.report import LEVELS, arguments
from benchmarks.scoring import Array
from optuna_contraction import get_contraction

KINDS = ("plain", "constraints", "failures", "a logarithm", "a well")
LOOKS = (40, 80)
PATTERNS = ("GridSampler", "a line", "one at a time")
_FOUND = 1e-6


class Problem:
    """A bowl or a sum of decays in 2 to 12 dimensions, with up to three linear limits."""

    def __init__(self, kind: str, seed: int) -> None:
        rng = np.random.default_rng([seed, KINDS.index(kind)])
        self.kind, self.dim = kind, int(rng.choice([2, 3, 4, 6, 8, 12]))
        centre, weights = rng.uniform(0.1, 0.9, self.dim), rng.lognormal(0, 1, self.dim)
        weights /= weights.sum()
        shapes: list[Callable[[Array], float]] = [
            lambda x: 3 * weights @ (x - centre) ** 2,
            lambda x: weights @ np.exp(-4 * np.where(centre < 0.5, 1 - x, x)),
        ]
        self.shape = shapes[rng.integers(2)]
        count = rng.integers(1, 4) if kind in ("constraints", "failures") else 0
        # Each limit passes through the middle of the space, and cuts off the shape's own minimum.
        self.normals = (centre - 0.5) * rng.lognormal(0, 1, (count, self.dim))
        found = minimize(
            self.shape,
            np.full(self.dim, 0.5),
            method="SLSQP",
            bounds=[(0, 1)] * self.dim,
            constraints={"type": "ineq", "fun": lambda x: -self.normals @ (x - 0.5)},
            options={"ftol": 1e-14, "maxiter": 500},
        )
        self.best = {f"x{j}": x for j, x in enumerate(found.x.clip(0, 1).tolist())}
        self._floor = float(found.fun)
        self.least = self._shown(self._floor)

    def _shown(self, value: float) -> float:
        if self.kind == "a well":
            return -math.exp((self._floor - value) / 0.02)
        return math.log(value - self._floor + 0.003) if self.kind == "a logarithm" else value

    def __call__(self, trial: optuna.Trial) -> float:
        x = np.array([trial.suggest_float(name, 0, 1) for name in self.best])
        for j, excess in enumerate((self.normals @ (x - 0.5)).tolist()):
            if self.kind == "constraints":
                trial.set_constraint(f"limit{j}", excess)
            elif excess > 0:
                return math.nan
        return self._shown(float(self.shape(x)))


def _grid_sampler(problem: Problem, seed: int) -> optuna.samplers.GridSampler:
    """Two or three values of each parameter, with its range's ends or without them."""
    count, ends = 2 + seed % 2, seed % 4 < 2
    values = np.linspace(0, 1, count) if ends else (np.arange(count) + 0.5) / count
    return optuna.samplers.GridSampler(dict.fromkeys(problem.best, values.tolist()), seed=seed)


def _by_hand(problem: Problem, pattern: str, seed: int) -> list[dict[str, float]]:
    """Trials along a diagonal, or that each change one parameter of a usual setting."""
    rng, count = np.random.default_rng(seed), max(LOOKS)
    values, usual = rng.random((count, 1)), rng.uniform(0.15, 0.85, problem.dim)
    if pattern == "a line":
        points = np.where(usual < 0.5, values, 1 - values)
    else:
        changed = np.arange(count)[:, None] % problem.dim == np.arange(problem.dim)
        points = np.where(changed, values, usual)
    return [dict(zip(problem.best, point, strict=True)) for point in points.tolist()]


def _study(problem: Problem, sampler: str, seed: int) -> optuna.Study:
    if sampler not in PATTERNS:
        return optuna.create_study(sampler=runner.make_sampler(sampler, seed))
    if sampler == "GridSampler":
        return optuna.create_study(sampler=_grid_sampler(problem, seed))
    study = optuna.create_study()
    for params in _by_hand(problem, sampler, seed):
        study.enqueue_trial(params)
    return study


def optimum_looks(kind: str, sampler: str, seed: int) -> list[list[list[float]]]:
    """At each look short of the optimum, by level: the allowed gain over the true one, and
    whether the set holds the optimum."""
    problem, looks = Problem(kind, seed), []
    study = _study(problem, sampler, seed)
    for size in LOOKS:
        n_run = sum(trial.state.is_finished() for trial in study.trials)
        study.optimize(problem, n_trials=size - n_run)
        sets = list(map(get_contraction(study).plausible, LEVELS))
        if math.isfinite(sets[0].best_case) and study.best_value > problem.least + _FOUND:
            left = study.best_value - problem.least
            ratios = [(study.best_value - one.best_case) / left for one in sets]
            looks.append([ratios, [float(one.contains(problem.best)) for one in sets]])
    return looks


def main() -> None:
    args, rows = arguments(__doc__, 60, *PATTERNS), []
    usual = LEVELS.index(0.9)
    for kind in runner.selected(KINDS, args):
        for sampler in args.samplers:
            jobs = [(kind, sampler, seed) for seed in range(args.seeds)]
            runs = runner.run_all(optimum_looks, jobs, args).values()
            if looks := [look for run in runs for look in run]:
                ratios, held = np.swapaxes(looks, 0, 1)
                shares = [f"{share:.2f}" for share in (*(ratios >= 1).mean(0), held.mean(0)[usual])]
                rows.append(
                    [kind, sampler, len(looks), *shares, f"{np.median(ratios[:, usual]):.1f}"]
                )
    header = [
        "with",
        "sampler",
        "looks",
        *(f"level {x}" for x in LEVELS),
        "the set",
        "median ratio",
    ]
    runner.print_table("Share of the looks at which best_case allows the optimum", header, rows)


if __name__ == "__main__":
    main()
