"""The plausible sets beside the searched ones, over two parameters."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from optuna.distributions import CategoricalDistribution
from optuna.study import Study
from plotly.graph_objects import Figure
from plotly.subplots import make_subplots
from scipy.stats import rankdata

from optuna_contraction.core.arrays import Floats, Ints, stream
from optuna_contraction.core.evidence.plausibility import limit_at
from optuna_contraction.core.numerics import computing
from optuna_contraction.core.space.axis import Axis
from optuna_contraction.report.findings import Findings
from optuna_contraction.report.snapshot import Snapshot
from optuna_contraction.visualization import _style

_TITLE = "Plausible and searched sets"
_RESOLUTION = 200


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
    space, findings = snapshot.space, snapshot.findings
    seen = findings.seen
    if not len(seen) or not space.names:
        return _style.empty(_TITLE, "The study has no finished trial with parameters.")
    axes = _most_important(findings) if params is None else _style.chosen_axes(space, params)
    if len(axes) not in (1, 2):
        raise ValueError(f"`params` must name one or two parameters, but got {params!r}.")
    rows = np.flatnonzero(~np.isnan(seen.points[:, axes]).any(axis=1) & seen.current)
    if not len(rows):
        return _style.empty(_TITLE, "No trial has both parameters, within their ranges.")
    best = int(rows[np.argmin(seen.ranks[rows])])

    centres, edges = map(list, zip(*(_grid(space.axes[j]) for j in axes), strict=True))
    coordinates = [space.axes[j].from_unit(np.nan_to_num(seen.points[:, j])) for j in axes]
    if len(axes) == 1:
        coordinates.append(np.where(seen.measured, snapshot.sign * seen.values, np.nan))
        finite = coordinates[1][np.isfinite(coordinates[1])]
        low, high = (finite.min(), finite.max()) if len(finite) else (0.0, 1.0)
        edges.append(np.array([low, high]) + np.array([-0.05, 0.05]) * ((high - low) or 1.0))
    mesh = np.meshgrid(*centres)
    points = np.repeat(seen.filled(np.array([best]), stream(0, "slice")), mesh[0].size, axis=0)
    points[:, axes] = np.column_stack([plane.ravel() for plane in mesh])

    panels = {"Where the optimum can be": _plausible_shades(findings, points)}
    if snapshot.region.cuts:
        panels["Where the sampler is looking"] = _searched_shades(snapshot, points)
    figure = make_subplots(cols=len(panels), subplot_titles=list(panels), horizontal_spacing=0.04)
    for column, (depths, colours, labels) in enumerate(panels.values(), start=1):
        place, count = {"row": 1, "col": column}, len(colours)
        depths = depths * seen.domain.reaches(points)
        figure.add_heatmap(
            x=edges[0].tolist(),
            y=edges[1].tolist(),
            z=np.atleast_2d(depths.reshape(mesh[0].shape)).tolist(),
            zmin=-0.5,
            zmax=count - 0.5,
            colorscale=[[(k + end) / count, c] for k, c in enumerate(colours) for end in (0, 1)],
            showscale=False,
            hovertemplate=f"{labels}<extra></extra>",
            **place,
        )
        _add_trials(figure, findings, coordinates, rows, best, place)
    _add_legend(figure, snapshot)
    figure.update_xaxes(_axis_layout(snapshot, axes[0]), matches="x")
    figure.update_yaxes(
        _axis_layout(snapshot, axes[1]) if axes[1:] else {"title": "Objective value"}
    )
    figure.update_yaxes(title=None, showticklabels=False, matches="y", col=2)
    figure.update_annotations(font_size=13)
    notes = ["Too little evidence to rule anything out."] * (findings.overview is None)
    if len(space.names) > len(axes):
        number = findings.trial_at(best).number
        notes.append(f"Sets: other parameters as in trial {number}. Trials: all, projected.")
    return _style.titled(figure, _TITLE, " ".join(notes))


def _most_important(findings: Findings) -> list[int]:
    """Among the parameters that the best trial has."""
    names, seen = findings.table.space.names, findings.seen
    ranked = [names.index(name) for name in findings.importances if name in names]
    inactive = np.isnan(seen.points[np.argmin(seen.ranks)])
    return sorted(ranked, key=lambda j: bool(inactive[j]))[:2]


def _plausible_shades(findings: Findings, points: Floats) -> tuple[Ints, list[str], str]:
    """How many of the levels' sets hold each point, a colour for each count, and a hover text."""
    plausibility = findings.plausibility
    with computing():
        surprise = plausibility.surprise(points) if plausibility else np.zeros(len(points))
    depths = np.sum([surprise <= limit_at(level) for level in _style.PLAUSIBLE], axis=0)
    return depths, ["white", *_style.PLAUSIBLE.values()], "in %{z} of the 3 plausible sets"


def _searched_shades(snapshot: Snapshot, points: Floats) -> tuple[Ints, list[str], str]:
    """Likewise for the cuts."""
    domain, cuts = snapshot.seen.domain, snapshot.region.cuts

    def depth(features: Floats) -> Ints:
        depths, alive = np.zeros(len(features), dtype=int), np.arange(len(features))
        for cut in cuts:
            alive = alive[cut.keeps(features[alive])]
            depths[alive] += 1
        return depths

    with computing():
        depths = domain.in_blocks(depth, points)
    return depths, _style.depth_colours(len(cuts)), f"kept by %{{z}} of {len(cuts)} cuts"


def _add_trials(
    figure: Figure,
    findings: Findings,
    coordinates: list[Floats],
    rows: Ints,
    best: int,
    place: dict[str, int],
) -> None:
    """Coloured by the rank of the value, so that one diverged training cannot take the scale."""
    seen, first = findings.seen, place["col"] == 1
    good = rows[seen.feasible[rows]]
    values = np.sort(seen.values[good])
    ticks = np.unique(np.linspace(0, len(good) - 1, 5 * bool(len(good))).astype(int))
    labels = [f"{findings.table.sign * value:.4g}" for value in values[ticks]]
    by_value = {
        "color": (rankdata(seen.values[good]) - 1).tolist(),
        "colorscale": "Inferno",
        "showscale": first,
        "colorbar": {
            "title": "Value",
            "tickvals": ticks.tolist(),
            "ticktext": labels,
            "thickness": 12,
        },
    }
    for name, shown, marker in (
        ("Trial", good, {"size": 7 if len(rows) < 300 else 4, **by_value}),
        (
            "Pruned, failed or infeasible",
            np.setdiff1d(rows, good),
            {"symbol": "x", "color": _style.GREY},
        ),
        ("Best trial", good[good == best], {"symbol": "star", "size": 15, "color": _style.RED}),
    ):
        trials = [findings.trial_at(row) for row in shown]
        figure.add_scatter(
            x=coordinates[0][shown].tolist(),
            y=coordinates[1][shown].tolist(),
            name=name,
            showlegend=first and name != "Trial",
            mode="markers",
            marker={**marker, "line": {"color": "#555", "width": 0.5}},
            hovertext=[f"Trial {trial.number}: {trial.value}" for trial in trials],
            hoverinfo="text",
            **place,
        )


def _add_legend(figure: Figure, snapshot: Snapshot) -> None:
    keys = {f"{level:.0%}": colour for level, colour in reversed(_style.PLAUSIBLE.items())}
    if snapshot.region.cuts:
        keys["Searched"] = _style.depth_colours(len(snapshot.region.cuts))[-1]
    for name, colour in keys.items():
        marker = {"symbol": "square", "size": 12, "color": colour}
        figure.add_scatter(x=[None], y=[None], mode="markers", marker=marker, name=name)
    figure.update_layout(legend=_style.LEGEND)


def _grid(axis: Axis) -> tuple[Floats, Floats]:
    """The unit coordinates of the cells' centres, and the values at their edges."""
    if axis.step and axis.size <= _RESOLUTION:
        edges = axis.low + (np.arange(axis.size + 1) - 0.5) * axis.step
        return axis.to_unit(edges[:-1] + axis.step / 2), edges
    edges = (np.geomspace if axis.log else np.linspace)(axis.low, axis.high, _RESOLUTION + 1)
    return (np.arange(_RESOLUTION) + 0.5) / _RESOLUTION, edges


def _axis_layout(snapshot: Snapshot, j: int) -> dict[str, Any]:
    name, axis = snapshot.space.names[j], snapshot.space.axes[j]
    layout = {"title": _style.as_text(name), "type": "log" if axis.log else "linear"}
    distribution = snapshot.space.distributions[name]
    if not isinstance(distribution, CategoricalDistribution):
        return {**layout, "showgrid": False, "zeroline": False, "exponentformat": "power"}
    labels = [_style.as_text(choice) for choice in distribution.choices]
    return {**layout, "tickvals": list(range(len(labels))), "ticktext": labels, "zeroline": False}
