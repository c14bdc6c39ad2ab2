"""Trials needed: the default against Optuna's samplers on every suite, with convergence plots."""

import argparse
from importlib.util import find_spec

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from benchmarks import runner, scoring
from benchmarks.suites import SUITES, TUNING

# Seeds for GPSampler, which is slow, and for every other sampler. One or two of its runs cannot
# tell who leads, and on BBOB fewer seeds would also mean other instances.
SEEDS = {
    "live": (5, 10),
    "held-out": (8, 15),
    "tables": (10, 10),
    "paper": (6, 6),
    "bbob": (4, 4),
    "wide": (4, 4),
    "long": (0, 3),
}


def curves_on(suite: str, names: list[str], args: argparse.Namespace) -> dict[str, scoring.Array]:
    n_gp, n_others = SEEDS[suite]
    seeds = dict.fromkeys(("default", *runner.PEERS), args.seeds or n_others)
    seeds["GPSampler"] = min(n_gp, args.gp_seeds) if find_spec("torch") else 0
    if suite in TUNING:  # Nobody's rival there, and its trainings take as long as any.
        del seeds["RandomSampler"]
    curves = {}
    for sampler, count in seeds.items():
        if count:
            jobs = [(sampler, name, seed) for seed in range(count) for name in names]
            results = runner.run_all(scoring.best_curve, jobs, args, sampler == "default")
            curves[sampler] = scoring.curves_of(results, sampler, names)
    return curves


def report(suite: str, names: list[str], curves: dict[str, scoring.Array], plot: Axes) -> None:
    what = "chance that the default is ahead" if suite in TUNING else "share of targets hit"
    rows = []
    for sampler, own in curves.items():
        if suite not in TUNING:
            scores, level = scoring.targets_hit(own), []
        elif sampler != "default":
            scores = scoring.wins(curves["default"], own)
            level = [scoring.level_at(curves["default"], own)]
        else:
            continue
        label = "ContractionSampler" if sampler == "default" else sampler
        rows.append([label, own.shape[1], *scoring.summary(scores), *level])
        colour = f"C{('default', *runner.PEERS).index(sampler)}"
        plot.plot(range(1, 101), scoring.over_seeds(scores)[0], label=label, color=colour)
    plot.set(title=suite, xlabel="% of the budget", ylabel=what)
    header = ["sampler", "seeds", "25%", "50%", "100%"]
    if suite in TUNING:
        header.append("level at")
        plot.axhline(0.5, color="grey", linewidth=0.8)
        plot.set_ylim(0.3, 1)
    runner.print_table(f"{suite}: {what}", header, rows)
    medians = np.array([np.median(own[..., -1], axis=1) for own in curves.values()]).T
    rows = [[n, *(f"{v:.4g}" for v in row)] for n, row in zip(names, medians, strict=True)]
    runner.print_table(f"{suite}: median best value", ["problem", *curves], rows)


def main() -> None:
    parser = runner.parser(__doc__, seeds=0)
    parser.add_argument("--gp-seeds", type=int, default=10, help="at most; 0 skips GPSampler")
    args = parser.parse_args()
    if not find_spec("torch"):
        print("Leaving out GPSampler, which needs the `gp` extra.")
    suites = {s: names for s in SUITES if (names := runner.selected(SUITES[s], args))}
    figure = Figure(figsize=(13, 6.4), layout="constrained")
    lines = {}
    for suite, names in suites.items():
        plot = figure.add_subplot(2, 4, list(SUITES).index(suite) + 1 + (suite not in TUNING))
        report(suite, names, curves_on(suite, names, args), plot)
        lines |= {line.get_label(): line for line in plot.get_legend_handles_labels()[0]}
    figure.legend(lines.values(), lines.keys(), loc="center", bbox_to_anchor=(0.88, 0.76))
    figure.savefig(args.results / "convergence.png", dpi=100)
    print(f"\nThe plots are in {args.results / 'convergence.png'}")


if __name__ == "__main__":
    main()
