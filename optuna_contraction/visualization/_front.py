"""The Pareto front, and beside it the part of the space that it comes from."""

from collections.abc import Sequence

import numpy as np
from optuna.study import Study
from plotly.graph_objects import Figure
from plotly.subplots import make_subplots
from scipy.stats import rankdata

from optuna_contraction.core.arrays import Floats, Ints
from optuna_contraction.report.findings import Findings
from optuna_contraction.report.objectives import Objectives
from optuna_contraction.report.snapshot import Snapshot
from optuna_contraction.visualization import _style
from optuna_contraction.visualization._slice import Slice

_TITLE = "Pareto front and sets"
_BEYOND = 0.5  # Of the front's range. Far worse trials would squeeze it into a corner.


def plot_front(
    study: Study,
    params: Sequence[str] | None = None,
    objectives: Sequence[int | str] = (0, 1),
) -> Figure:
    """The trials over two objectives, and the panels of ``plot_contraction``.

    A trial of the front has the same colour in every panel.

    Args:
        objectives: Two indices or metric names.
    """
    return front_figure(Snapshot(study), params, objectives)


def front_figure(
    snapshot: Snapshot,
    params: Sequence[str] | None = None,
    objectives: Sequence[int | str] = (0, 1),
) -> Figure:
    findings, pair = snapshot.findings, _pair(snapshot.objectives, objectives)
    seen = findings.seen
    if not len(seen) or not snapshot.space.names:
        return _style.empty(_TITLE, "The study has no finished trial with parameters.")
    part = Slice(snapshot, params)
    titles = ["The trade-offs", *part.titles] if len(part.rows) else ["The trade-offs"]
    figure = make_subplots(cols=len(titles), subplot_titles=titles, horizontal_spacing=0.08)
    places = np.zeros(len(seen))
    places[findings.front] = rankdata(seen.values[findings.front, pair[0]])

    def add_trials(column: int) -> None:
        _add_trials(figure, findings, part.coordinates, part.rows, places, column)

    values = [snapshot.objectives.signs[j] * seen.values[:, j] for j in pair]
    _add_trials(figure, findings, values, np.flatnonzero(seen.measured), places, 1)
    for update, j, own in zip(
        (figure.update_xaxes, figure.update_yaxes), pair, values, strict=True
    ):
        title = _style.objective_title(snapshot.objectives, j)
        update(title=title, exponentformat="power", row=1, col=1, **_view(own, findings))
    if len(part.rows):
        part.draw(figure, 2, add_trials)
    return _style.titled(figure, _TITLE, part.note if len(part.rows) else "")


def _pair(known: Objectives, objectives: Sequence[int | str]) -> list[int]:
    if not known.several:
        raise ValueError("`plot_front` needs several objectives. Use `plot_contraction`.")
    pair = [] if isinstance(objectives, str) else [known.index(one) for one in objectives]
    if len(pair) != 2 or pair[0] == pair[1]:
        raise ValueError(f"`objectives` must be two different ones, but got {objectives!r}.")
    return pair


def _view(values: Floats, findings: Findings) -> dict[str, object]:
    """The range of the front and a little more; logarithmic if most of it crowds at the low end."""
    front, shown = (values[rows] for rows in (findings.front, findings.seen.measured))
    front, shown = front[np.isfinite(front)], shown[np.isfinite(shown)]
    if not len(front) or not np.ptp(front):
        return {}
    log = bool(shown.min() > 0 and np.median(front) < front.max() / 10)
    scale = (
        _style.logarithmic(float(front.min()), float(front.max())) if log else {"type": "linear"}
    )
    front, shown = (np.log10(front), np.log10(shown)) if log else (front, shown)
    width = float(np.ptp(front))
    low = max(shown.min(), front.min() - _BEYOND * width) - 0.05 * width
    high = min(shown.max(), front.max() + _BEYOND * width) + 0.05 * width
    return {"range": [low, high], **scale}


def _add_trials(
    figure: Figure,
    findings: Findings,
    coordinates: Sequence[Floats],
    rows: Ints,
    places: Floats,
    column: int,
) -> None:
    good, front = rows[findings.seen.feasible[rows]], np.intersect1d(rows, findings.front)
    scale = {"colorscale": "Plasma", "cmin": 1, "cmax": max(len(findings.front), 2)}
    for name, shown, marker in (
        ("Dominated", np.setdiff1d(good, front), {"size": 5, "color": "#d5d8dc"}),
        ("Pruned, failed or infeasible", np.setdiff1d(rows, good), _style.CROSS),
        ("Pareto front", front, {"size": 8, "color": places[front].tolist(), **scale}),
    ):
        trace = _style.trial_markers(findings, coordinates, shown, marker)
        figure.add_scatter(name=name, showlegend=column == 1, row=1, col=column, **trace)
