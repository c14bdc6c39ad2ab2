"""What the figures share: colours, titles, and names kept as text."""

import html
import math
from collections.abc import Mapping, Sequence
from typing import Any

from plotly.colors import sample_colorscale
from plotly.graph_objects import Figure

from optuna_contraction.core.arrays import Floats, Ints
from optuna_contraction.report.findings import Findings
from optuna_contraction.report.objectives import Objectives
from optuna_contraction.study.space import Space

BLUE, GREEN, RED, GREY = "#1f66a8", "#2e8b57", "#c8202f", "#8a8f98"
PLAUSIBLE = {0.99: "#e0f0dc", 0.9: "#b4ddb0", 0.5: "#74bf7c"}  # By level, largest set first.
CROSS = {"symbol": "x", "color": GREY}
LEGEND = {"orientation": "h", "y": -0.22}


def as_text(value: object) -> str:
    """Plotly reads tags, and dollars as TeX, in every label."""
    return html.escape(str(value), quote=False).replace("$", "&#36;")


def depth_colours(n_cuts: int) -> list[str]:
    """One colour for the whole space, then a darker one for each cut."""
    # The square root spends the range on the first sets, which are the visible ones.
    shades = [0.05 + 0.7 * (depth / max(n_cuts, 1)) ** 0.6 for depth in range(n_cuts + 1)]
    return list(sample_colorscale("Blues", shades))


def titled(figure: Figure, title: str, note: str = "") -> Figure:
    subtitle = f"<br><sup>{note}</sup>" if note else ""
    return figure.update_layout(title=title + subtitle, template="plotly_white")


def empty(title: str, message: str) -> Figure:
    figure = Figure(layout={"xaxis_visible": False, "yaxis_visible": False})
    figure.add_annotation(text=message, showarrow=False, font_size=16)
    return titled(figure, title)


def logarithmic(low: float, high: float) -> dict[str, Any]:
    """An axis over about this range, with few labels, each a full number.

    Plotly labels 2 and 5 too if a tick gets under 0.7 decades, and every digit under 0.3.
    """
    decades = math.log10(high) - math.log10(low)
    return {"type": "log", "nticks": min(max(int(decades / 0.71), 3), 5), "tickformat": "~g"}


def chosen_axes(space: Space, params: Sequence[str]) -> list[int]:
    if isinstance(params, str) or len(set(params)) != len(params):
        raise ValueError(f"`params` must be a list of different names, but got {params!r}.")
    for name in params:
        if name not in space.names:
            raise ValueError(f"The study searches no parameter {name!r}. It has {space.names}.")
    return [space.names.index(name) for name in params]


def objective_title(objectives: Objectives, j: int) -> str:
    return as_text(objectives.names[j]) if objectives.several else "Objective value"


def trial_markers(
    findings: Findings, coordinates: Sequence[Floats], rows: Ints, marker: Mapping[str, Any]
) -> dict[str, Any]:
    """The arguments of a scatter trace."""
    trials = [findings.trial_at(row) for row in rows]
    return {
        "x": coordinates[0][rows].tolist(),
        "y": coordinates[1][rows].tolist(),
        "mode": "markers",
        "marker": {**marker, "line": {"color": "#555", "width": 0.5}},
        "hovertext": [
            f"Trial {t.number}: {', '.join(map(str, t.values or [None]))}" for t in trials
        ],
        "hoverinfo": "text",
    }
