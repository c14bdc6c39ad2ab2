"""Each parameter's surviving range."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from optuna.study import Study
from plotly.graph_objects import Figure

from optuna_contraction.report.narrowing import narrowed, unit_interval
from optuna_contraction.report.snapshot import Snapshot
from optuna_contraction.report.text import describe_range
from optuna_contraction.visualization import _style

_TITLE = "Surviving ranges"
_MAX_LABEL = 40


def plot_ranges(study: Study, params: Sequence[str] | None = None) -> Figure:
    """A bar per parameter, darker where more cuts keep it, with the best trial marked."""
    return ranges_figure(Snapshot(study), params)


def ranges_figure(snapshot: Snapshot, params: Sequence[str] | None = None) -> Figure:
    space, n_cuts = snapshot.space, len(snapshot.region.cuts)
    if not space.names:
        return _style.empty(_TITLE, "The study has no trial with parameters.")
    axes = _style.chosen_axes(space, space.names if params is None else params)
    figure = Figure()
    for depth, colour in enumerate(_style.depth_colours(n_cuts)):
        points, ranges = snapshot.extent(depth), narrowed(snapshot, depth)
        bars = []
        for position, j in enumerate(axes):
            units, axis = points[~np.isnan(points[:, j]), j], space.axes[j]
            if not len(units):
                continue
            groups = np.unique(units)[:, None] if axis.categorical else [units]
            text = f"After {depth} cuts: {_style.as_text(describe_range(ranges[space.names[j]]))}"
            for low, high in map(unit_interval, groups):
                half_cell = (0.48 if axis.categorical else 0.5) / axis.size
                low, high = max(low - half_cell, 0.0), min(high + half_cell, 1.0)
                bars.append((position, low, high - low, text))
        figure.add_bar(
            y=[bar[0] for bar in bars],
            base=[bar[1] for bar in bars],
            x=[bar[2] for bar in bars],
            hovertext=[bar[3] for bar in bars],
            hoverinfo="text",
            orientation="h",
            width=0.6,
            marker={"color": colour, "line_color": colour},
            showlegend=False,
        )
    positions = list(range(len(axes)))
    if len(snapshot.members):
        best = snapshot.seen.points[snapshot.members[0], axes].tolist()
        marker = {"symbol": "star", "size": 11, "color": _style.RED}
        figure.add_scatter(x=best, y=positions, mode="markers", marker=marker, name="Best trial")
    for position, j in enumerate(axes):
        left = ranges.get(space.names[j])
        label = "inactive" if left is None else describe_range(left)
        label = label if len(label) <= _MAX_LABEL else label[: _MAX_LABEL - 1] + "…"
        place = {"x": 1.01, "xref": "paper", "xanchor": "left", "y": position}
        figure.add_annotation(text=_style.as_text(label), showarrow=False, **place)
    names = [_style.as_text(space.names[j]) + " (log)" * space.axes[j].log for j in axes]
    figure.update_yaxes(tickvals=positions, ticktext=names, autorange="reversed", zeroline=False)
    figure.update_xaxes(title="Position in the full range", range=[-0.02, 1.02], tickformat=".0%")
    height = max(320, 190 + 32 * len(axes))
    figure.update_layout(barmode="overlay", margin_r=260, height=height, showlegend=False)
    note = "Darker: kept by more cuts. Star: best trial. Right: what is left."
    return _style.titled(figure, _TITLE, note if n_cuts else "No cut is in force.")
