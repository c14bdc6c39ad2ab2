"""Trials needed: the default against Optuna's samplers on four suites, with convergence plots."""

from __future__ import annotations

from importlib.util import find_spec

import numpy as np
from matplotlib.figure import Figure

from benchmarks import runner, scoring
from benchmarks.suites import SUITES


def main() -> None:
    parser = runner.parser(__doc__, seeds=6)
    parser.add_argument("--gp-seeds", type=int, default=2, help="GPSampler is slow; 0 skips it")
    args = parser.parse_args()
    seeds = dict.fromkeys(("default", *runner.PEERS), args.seeds)
    seeds["GPSampler"] = args.gp_seeds if find_spec("torch") else 0
    if not seeds["GPSampler"]:
        print("Leaving out GPSampler, which needs the `gp` extra and --gp-seeds above 0.")
        del seeds["GPSampler"]
    suites = {s: names for s in SUITES if (names := runner.selected(SUITES[s], args))}
    jobs = [
        (sampler, name, seed)
        for sampler, count in seeds.items()
        for seed in range(count)
        for names in suites.values()
        for name in names
    ]
    results = runner.run_all(
        scoring.best_curve, [j for j in jobs if j[0] != "default"], args, False
    )
    results |= runner.run_all(scoring.best_curve, [j for j in jobs if j[0] == "default"], args)

    figure = Figure(figsize=(3.4 * len(suites), 3.5), layout="constrained")
    for (suite, names), plot in zip(
        suites.items(), figure.subplots(1, len(suites), squeeze=False)[0], strict=True
    ):
        curves = {sampler: scoring.curves_of(results, sampler, names) for sampler in seeds}
        what = "mean rank (lower is better)" if suite == "tuning" else "share of targets hit"
        rows = []
        for sampler, own in curves.items():
            rivals = [other for name, other in curves.items() if name != sampler]
            ranked = suite == "tuning"
            scores = scoring.rank_among(own, rivals) if ranked else scoring.targets_hit(own)
            label = "ContractionSampler" if sampler == "default" else sampler
            rows.append([label, seeds[sampler], *scoring.summary(scores)])
            by_seed = scores.mean(axis=0)
            plot.plot(range(1, 101), by_seed.mean(axis=0), label=label)
            plot.fill_between(range(1, 101), by_seed.min(axis=0), by_seed.max(axis=0), alpha=0.15)
        plot.set(title=suite, xlabel="% of the budget", ylabel=what)
        runner.print_table(f"{suite}: {what}", ["sampler", "seeds", "25%", "50%", "100%"], rows)
        medians = np.array([np.median(own[..., -1], axis=1) for own in curves.values()]).T
        rows = [[n, *(f"{v:.4g}" for v in row)] for n, row in zip(names, medians, strict=True)]
        runner.print_table(f"{suite}: median best value", ["problem", *curves], rows)
    figure.legend(*plot.get_legend_handles_labels(), loc="outside lower center", ncols=5)
    figure.savefig(args.results / "convergence.png", dpi=110)
    print(f"\nThe plots are in {args.results / 'convergence.png'}")


if __name__ == "__main__":
    main()
