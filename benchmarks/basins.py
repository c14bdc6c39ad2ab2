"""How often the global basin is found in 150 trials, on three functions that hide it."""

from __future__ import annotations

import numpy as np

from benchmarks import runner, scoring

# Each lies below the gap of the second-best local minimum: 0.1, 2.85 and 0.87.
FOUND_BELOW = {"sin2": 0.09, "deceptive": 2.0, "holder": 0.7}


def main() -> None:
    args = runner.parser(__doc__, seeds=40).parse_args()
    names, seeds = runner.selected(FOUND_BELOW, args), range(args.seeds)
    rows = []
    for sampler in ("default", "paper", "TPESampler"):
        jobs = [(sampler, name, seed) for name in names for seed in seeds]
        results = runner.run_all(scoring.best_curve, jobs, args, sampler not in runner.PEERS)
        finals = scoring.curves_of(results, sampler, names)[..., -1]
        counts = [np.sum(row < FOUND_BELOW[name]) for name, row in zip(names, finals, strict=True)]
        rows.append([sampler, *counts])
    runner.print_table(f"Runs of {args.seeds} that found it", ["sampler", *names], rows)


if __name__ == "__main__":
    main()
