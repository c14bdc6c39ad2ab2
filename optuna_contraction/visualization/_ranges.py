"""Each parameter's plausible range, beside the searched one."""

from collections.abc import Mapping, Sequence

import numpy as np
from optuna.distributions import BaseDistribution, CategoricalDistribution
from optuna.study import Study
from plotly.graph_objects import Figure

from optuna_contraction.report.findings import EVEN, LEVEL
from optuna_contraction.report.plausible import PlausibleSet
from optuna_contraction.report.snapshot import Snapshot
from optuna_contraction.report.text import describe_range
from optuna_contraction.study.space import Space, axis_of, to_number
from optuna_contraction.visualization import _style

_TITLE = "Plausible ranges"
_MAX_LABEL = 26
_ROW, _MARGINS = 28, {"t": 80, "b": 90, "r": 190}  # Pixels.

Box = Mapping[str, BaseDistribution]


def plot_ranges(study: Study, params: Sequence[str] | None = None) -> Figure:
    """A row per parameter, most important first, with the best trials marked."""
    return ranges_figure(Snapshot(study), params)


def ranges_figure(
    snapshot: Snapshot, params: Sequence[str] | None = None, height: int | None = None
) -> Figure:
    """With a ``height`` in pixels, it shows as many parameters as fit."""
    space, findings = snapshot.space, snapshot.findings
    if not space.names:
        return _style.empty(_TITLE, "The study has no trial with parameters.")
    axes = _style.chosen_axes(space, findings.ranked if params is None else params)
    note = f"Right: the range at {LEVEL:.0%}."
    if findings.overview is None:
        note = "There is too little evidence to rule anything out."
    frame = _MARGINS["t"] + _MARGINS["b"]
    room = len(axes) if height is None else (height - frame) // 18
    if len(axes) > room:
        axes, note = axes[:room], f"{note} The {room} most important of {len(axes)} parameters."

    figure, boxes = Figure(), {x: PlausibleSet(findings, x).distributions() for x in (LEVEL, EVEN)}
    for level, box in boxes.items():
        _add_bars(
            figure, space, axes, box, f"Plausible at {level:.0%}", _style.PLAUSIBLE[level], 0.7
        )
    if snapshot.region.cuts:
        searched = snapshot.ranges(len(snapshot.region.cuts))
        _add_bars(figure, space, axes, searched, "Searched", _style.BLUE, 0.14)
    positions = list(range(len(axes)))
    if findings.choice is not None:
        x = findings.seen.points[findings.choice.row, axes].tolist()
        marker = {"symbol": "star", "size": 11, "color": _style.RED}
        figure.add_scatter(x=x, y=positions, mode="markers", marker=marker, name="Recommended")
    elif len(findings.front):
        points = findings.seen.points[findings.front][:, axes]
        marker = {"symbol": "line-ns-open", "size": 8, "color": _style.RED}
        x, y = points.ravel().tolist(), positions * len(points)
        figure.add_scatter(x=x, y=y, mode="markers", marker=marker, name="Pareto front")
    for position, j in enumerate(axes):
        left = boxes[LEVEL].get(space.names[j])
        label = "inactive" if left is None else describe_range(left)
        label = label if len(label) <= _MAX_LABEL else label[: _MAX_LABEL - 1] + "…"
        place = {"x": 1.01, "xref": "paper", "xanchor": "left", "y": position}
        figure.add_annotation(text=_style.as_text(label), showarrow=False, **place)
    names = [_style.as_text(space.names[j]) + " (log)" * space.axes[j].log for j in axes]
    figure.update_yaxes(tickvals=positions, ticktext=names, autorange="reversed", zeroline=False)
    figure.update_xaxes(title="Position in the full range", range=[-0.02, 1.02], tickformat=".0%")
    height = height or max(320, frame + _ROW * len(axes))
    legend = {**_style.LEGEND, "y": -55 / (height - frame)}
    figure.update_layout(barmode="overlay", margin=_MARGINS, height=height, legend=legend)
    return _style.titled(figure, _TITLE, note)


def _add_bars(
    figure: Figure, space: Space, axes: list[int], box: Box, name: str, colour: str, width: float
) -> None:
    bars = [
        (
            position,
            low,
            high - low,
            f"{name}: {_style.as_text(describe_range(box[space.names[j]]))}",
        )
        for position, j in enumerate(axes)
        if space.names[j] in box
        for low, high in _intervals(space, j, box[space.names[j]])
    ]
    figure.add_bar(
        y=[bar[0] for bar in bars],
        base=[bar[1] for bar in bars],
        x=[bar[2] for bar in bars],
        hovertext=[bar[3] for bar in bars],
        hoverinfo="text",
        orientation="h",
        width=width,
        marker={"color": colour, "line_color": colour},
        name=name,
    )


def _intervals(space: Space, j: int, part: BaseDistribution) -> list[tuple[float, float]]:
    """Where ``part`` lies in the unit coordinate of an axis."""
    whole, axis = space.distributions[space.names[j]], space.axes[j]
    if isinstance(part, CategoricalDistribution):
        centres = axis.to_unit(np.array([to_number(whole, choice) for choice in part.choices]))
        return [(x - 0.48 / axis.size, x + 0.48 / axis.size) for x in centres.tolist()]
    own, half = axis_of(part), (axis.step or 0.0) / 2
    low, high = axis.to_unit(np.array([own.low - half, own.high + half])).tolist()
    return [(low, high)]
