"""The paper's experiments: its method at its own settings, the default, and its rivals."""

from collections import Counter
from dataclasses import dataclass
from importlib.util import find_spec
from typing import Any

import numpy as np
import optuna

from benchmarks import functions as f
from benchmarks import runner
from benchmarks.rivals import RIVALS, run_rival
from optuna_contraction import get_contraction

BO_TRIALS = 100  # GPSampler costs over 0.1 s a trial.
FEW_SEEDS = 3  # For more than two dimensions.


@dataclass(frozen=True)
class Experiment:
    """K, m, minIterInner and t as in the paper's captions; no t stands for 3.5 k / K."""

    function: f.Function
    budget: int
    max_contractions: int
    n_explore: int
    min_rounds: int
    confidence: float | None

    def options(self) -> dict[str, Any]:
        count = self.max_contractions
        rising = [3.5 * k / count for k in range(1, count + 1)]
        return {
            "max_contractions": count,
            "n_explore": self.n_explore,
            "min_rounds": self.min_rounds,
            "confidence": self.confidence or rising,
        }


EXPERIMENTS = {
    "branin": Experiment(f.BRANIN, 100, 10, 1, 1, 2.0),
    "sin2": Experiment(f.sin2(), 200, 10, 2, 1, 2.5),
    "ackley-4": Experiment(f.ackley(4), 500, 50, 4, 3, 4.0),
    "ackley-6": Experiment(f.ackley(6), 500, 50, 6, 5, 4.5),
    "ackley-10": Experiment(f.ackley(10, -5, 5), 500, 100, 2, 25, 4.5),
    "rosenbrock-2": Experiment(f.rosenbrock(2, 5.0), 100, 5, 1, 1, 2.0),
    "rosenbrock-4": Experiment(f.rosenbrock(4), 500, 50, 2, 8, None),
    "rosenbrock-6": Experiment(f.rosenbrock(6), 500, 50, 2, 10, None),
    "rosenbrock-10": Experiment(f.rosenbrock(10), 500, 200, 2, 30, None),
    "lipschitz": Experiment(f.cusps(1.0), 200, 15, 2, 1, 1.0),
    "holder": Experiment(f.cusps(0.5), 300, 25, 2, 1, 2.0),
    "quadratic": Experiment(f.QUADRATIC, 60, 10, 1, 1, 2.0),
    "deceptive": Experiment(f.DECEPTIVE, 200, 18, 2, 1, 2.0),
    # The paper gives no settings for these three.
    "white-noise": Experiment(f.WHITE_NOISE, 100, 10, 2, 1, 2.0),
    "sin-50x": Experiment(f.SINE, 100, 10, 2, 1, 2.0),
    "trap": Experiment(f.TRAP, 100, 10, 2, 1, 2.0),
    "lennard-jones-4": Experiment(f.lennard_jones(4), 1000, 15, 3, 15, 2.0),
    "lennard-jones-5": Experiment(f.lennard_jones(5), 1000, 50, 3, 40, 2.0),
}


def experiment(method: str, name: str, seed: int) -> dict[str, Any]:
    case = EXPERIMENTS[name]
    if method in RIVALS:
        return {"gap": min(run_rival(method, case.function, case.budget, seed))}
    options = case.options() if method == "paper" else {}
    study = optuna.create_study(sampler=runner.make_sampler(method, seed, **options))
    budget = min(case.budget, BO_TRIALS) if method == "GPSampler" else case.budget
    study.optimize(case.function, n_trials=budget)
    early = min(trial.value for trial in study.get_trials(False)[:BO_TRIALS])
    contraction = get_contraction(study)
    cuts = len(contraction._snapshot.region.cuts)  # `stages` would also measure their volumes.
    return {"gap": study.best_value, "early": early, "cuts": cuts, "class": contraction.category}


def main() -> None:
    parser = runner.parser(__doc__, seeds=10)
    parser.add_argument("--bo-seeds", type=int, default=2, help="seeds for GPSampler; 0 skips it")
    args = parser.parse_args()
    names = runner.selected(EXPERIMENTS, args)
    rivals = [*(["GPSampler"] if args.bo_seeds and find_spec("torch") else []), *RIVALS]

    def jobs(methods: list[str]) -> list[runner.Job]:
        return [
            (method, name, seed)
            for name in names
            for method in methods
            for seed in range(args.seeds)
            if seed < (args.bo_seeds if method == "GPSampler" else FEW_SEEDS)
            or (method != "GPSampler" and len(EXPERIMENTS[name].function.box) <= 2)
        ]

    results = runner.run_all(experiment, jobs(rivals), args, ours=False)
    results |= runner.run_all(experiment, jobs(["paper", "default"]), args)

    def column(method: str, name: str, key: str) -> list[Any]:
        return [result[key] for job, result in results.items() if job[:2] == (method, name)]

    def median(method: str, name: str, key: str = "gap") -> str:
        return f"{max(np.median(column(method, name, key)), 0.0):.2g}"

    methods = ["paper", "default", *RIVALS]
    rows = [[n, EXPERIMENTS[n].budget, *(median(m, n) for m in methods)] for n in names]
    runner.print_table("Median gap to the minimum", ["problem", "trials", *methods], rows)
    methods = [method for method in ("paper", "default", *rivals) if method not in RIVALS]
    rows = [[n, *(median(m, n, "early") for m in methods)] for n in names]
    runner.print_table(f"Median gap within {BO_TRIALS} trials", ["problem", *methods], rows)
    rows = [
        [
            name,
            f"{median('paper', name, 'cuts')} of {EXPERIMENTS[name].max_contractions}",
            ", ".join(f"{k} {n}" for k, n in Counter(column("paper", name, "class")).most_common()),
            *(f"{min(column(method, name, 'gap')):.2g}" for method in ("paper", "default")),
        ]
        for name in names
    ]
    header = ["problem", "median cuts", "diagnoses", "least gap, paper", "least gap, default"]
    runner.print_table("The paper method's stages, and the best runs", header, rows)


if __name__ == "__main__":
    main()
