"""Draws the README's picture: the paper method's sets closing in on Branin's three minima."""

from pathlib import Path

import numpy as np
import optuna
from matplotlib.figure import Figure

from benchmarks import runner
from benchmarks.functions import BRANIN
from optuna_contraction import get_contraction
from optuna_contraction.visualization import plot_contraction

CUTS_SHOWN = (1, 2, 4, 6)


def main() -> None:
    runner.quiet()
    study = optuna.create_study(sampler=runner.make_sampler("paper", 0))
    figure = Figure(figsize=(11, 3.1), layout="constrained")
    for plot, n_cuts in zip(figure.subplots(1, 4, sharey=True), CUTS_SHOWN, strict=True):
        while len(get_contraction(study).stages) < n_cuts:
            study.optimize(BRANIN, n_trials=1)
        sets, trials, *_ = plot_contraction(study).data
        plot.pcolormesh(sets.x, sets.y, sets.z, cmap="Blues", vmin=-0.2, vmax=max(CUTS_SHOWN))
        plot.scatter(trials.x, trials.y, s=7, color="#e8871a")
        plot.scatter(*np.transpose(BRANIN.minimisers), s=70, marker="+", color="#c8202f")
        volume = get_contraction(study).stages[-1].volume
        title = f"cut {n_cuts}, {len(study.trials)} trials: {100 * volume:.2g}% left"
        plot.set(title=title, xlim=BRANIN.box[0], ylim=BRANIN.box[1], xticks=[], yticks=[])
    figure.savefig(Path(__file__).parents[1] / "docs" / "images" / "branin.png", dpi=110)


if __name__ == "__main__":
    main()
