"""The plausible sets beside the searched ones, over two parameters."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from optuna.study import Study
from plotly.graph_objects import Figure
from plotly.subplots import make_subplots
from scipy.stats import rankdata

from optuna_contraction.report.snapshot import Snapshot
from optuna_contraction.visualization import _style
from optuna_contraction.visualization._slice import Slice

_TITLE = "Plausible and searched sets"


def plot_contraction(study: Study, params: Sequence[str] | None = None) -> Figure:
    """Shades where the optimum is plausible, and beside that where the sampler is looking.

    The shading is a slice: other parameters are held at the values of the best trial that has
    the plotted ones. The trials are a projection: all are shown, whatever their other values.

    Args:
        params: Two names, or one to plot against the objective. By default the two parameters
            that matter most.
    """
    return sets_figure(Snapshot(study), params)


def sets_figure(snapshot: Snapshot, params: Sequence[str] | None = None) -> Figure:
    findings = snapshot.findings
    if not len(findings.seen) or not snapshot.space.names:
        return _style.empty(_TITLE, "The study has no finished trial with parameters.")
    part = Slice(snapshot, params)
    if not len(part.rows):
        return _style.empty(_TITLE, "No trial has both parameters, within their ranges.")
    figure = make_subplots(
        cols=len(part.titles), subplot_titles=part.titles, horizontal_spacing=0.04
    )
    part.draw(figure, 1, partial(_add_trials, figure, part))
    return _style.titled(figure, _TITLE, part.note)


def _add_trials(figure: Figure, part: Slice, column: int) -> None:
    """Coloured by the rank of the value, so that one diverged training cannot take the scale."""
    findings, rows = part.snapshot.findings, part.rows
    seen, objectives = findings.seen, findings.objectives
    good = rows[seen.feasible[rows]]
    values = np.sort(seen.values[good, 0])
    ticks = np.unique(np.linspace(0, len(good) - 1, 5 * bool(len(good))).astype(int))
    by_value = {
        "color": (rankdata(seen.values[good, 0]) - 1).tolist(),
        "colorscale": "Inferno",
        "showscale": column == 1,
        "colorbar": {
            "title": _style.as_text(objectives.names[0]) if objectives.several else "Value",
            "tickvals": ticks.tolist(),
            "ticktext": [f"{objectives.signs[0] * value:.4g}" for value in values[ticks]],
            "thickness": 12,
        },
    }
    best = np.intersect1d(good, findings.front if objectives.several else [part.anchor])
    star = {"symbol": "star", "size": 9 if objectives.several else 15, "color": _style.RED}
    for name, shown, marker in (
        ("Trial", good, {"size": 7 if len(rows) < 300 else 4, **by_value}),
        ("Pruned, failed or infeasible", np.setdiff1d(rows, good), _style.CROSS),
        ("Pareto front" if objectives.several else "Best trial", best, star),
    ):
        trace = _style.trial_markers(findings, part.coordinates, shown, marker)
        figure.add_scatter(
            name=name, showlegend=column == 1 and name != "Trial", row=1, col=column, **trace
        )
