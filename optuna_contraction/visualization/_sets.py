"""The nested sets over two parameters."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from optuna.distributions import CategoricalDistribution
from optuna.study import Study
from plotly.graph_objects import Figure

from optuna_contraction.core.arrays import Floats, stream
from optuna_contraction.core.numerics import exclusive
from optuna_contraction.core.space.axis import Axis
from optuna_contraction.report.snapshot import Snapshot
from optuna_contraction.visualization import _style

_TITLE = "Nested sets"
_RESOLUTION = 200


def plot_contraction(study: Study, params: Sequence[str] | None = None) -> Figure:
    """Shades each point by the number of cuts that keep it, with the trials on top.

    The shading is a slice: other parameters are held at the values of the best trial that has
    the plotted ones. The trials are a projection: all are shown, whatever their other values.

    Args:
        params: Two names, or one to plot against the objective. By default the two parameters
            that the model finds most influential.
    """
    return sets_figure(Snapshot(study), params)


def sets_figure(snapshot: Snapshot, params: Sequence[str] | None = None) -> Figure:
    space, seen = snapshot.space, snapshot.seen
    if not len(seen) or not space.names:
        return _style.empty(_TITLE, "The study has no finished trial with parameters.")
    axes = _influential(snapshot) if params is None else _style.chosen_axes(space, params)
    if len(axes) not in (1, 2):
        raise ValueError(f"`params` must name one or two parameters, but got {params!r}.")
    rows = np.flatnonzero(~np.isnan(seen.points[:, axes]).any(axis=1) & seen.current)
    if not len(rows):
        return _style.empty(_TITLE, "No trial has both parameters, within their ranges.")
    best = int(rows[np.argmin(seen.ranks[rows])])

    figure = Figure()
    grids = [_grid(space.axes[j]) for j in axes]
    edges = [edge for _, edge in grids]
    coordinates = [space.axes[j].from_unit(np.nan_to_num(seen.points[:, j])) for j in axes]
    if len(axes) == 1:
        coordinates.append(np.where(seen.measured, snapshot.sign * seen.values, np.nan))
        finite = coordinates[1][np.isfinite(coordinates[1])]
        low, high = (finite.min(), finite.max()) if len(finite) else (0.0, 1.0)
        edges.append(np.array([low, high]) + np.array([-0.05, 0.05]) * ((high - low) or 1.0))
        figure.update_yaxes(title="Objective value")
    n_cuts = len(snapshot.region.cuts)
    colours = _style.depth_colours(n_cuts)
    figure.add_heatmap(
        x=edges[0].tolist(),
        y=edges[1].tolist(),
        z=_depths(snapshot, best, axes, [centres for centres, _ in grids]).tolist(),
        zmin=-0.5,
        zmax=n_cuts + 0.5,
        colorscale=[[(k + end) / (n_cuts + 1), c] for k, c in enumerate(colours) for end in (0, 1)],
        colorbar={"title": "Cuts that<br>keep it", "dtick": 1 + n_cuts // 12, "thickness": 16},
        hovertemplate="kept by %{z} cuts<extra></extra>",
    )
    good = rows[seen.feasible[rows]]
    for name, shown, symbol, colour, size in (
        ("Trial", good, "circle", _style.ORANGE, 6),
        ("Pruned, failed or infeasible", np.setdiff1d(rows, good), "x", _style.GREY, 7),
        ("Best trial", good[good == best], "star", _style.RED, 14),
    ):
        trials = [snapshot.trial_at(row) for row in shown]
        figure.add_scatter(
            x=coordinates[0][shown].tolist(),
            y=coordinates[1][shown].tolist(),
            name=name,
            mode="markers",
            marker={"symbol": symbol, "color": colour, "size": size, "line_color": "white"},
            marker_line_width=0.7,
            hovertext=[f"Trial {trial.number}: {trial.value}" for trial in trials],
            hoverinfo="text",
        )
    for j, key in zip(axes, ("xaxis", "yaxis"), strict=False):
        figure.update_layout({key: _axis_layout(snapshot, j)})
    figure.update_layout(legend={"orientation": "h", "y": -0.15})
    notes = [] if n_cuts else ["No cut is in force."]
    if len(space.names) > len(axes):
        number = snapshot.trial_at(best).number
        notes.append(f"Sets: other parameters as in trial {number}. Trials: all, projected.")
    return _style.titled(figure, _TITLE, " ".join(notes))


def _influential(snapshot: Snapshot) -> list[int]:
    seen = snapshot.seen
    influence = np.zeros(seen.domain.dim)
    if snapshot.region.cuts:
        model = snapshot.region.cuts[0].models.objective
        influence = np.exp(model.hyper.aligned(model.domain).log_scales)
    influence[np.isnan(seen.points[np.argmin(seen.ranks)])] = -1.0
    return sorted(np.argsort(-influence, kind="stable")[:2].tolist())


def _grid(axis: Axis) -> tuple[Floats, Floats]:
    """The unit coordinates of the cells' centres, and the values at their edges."""
    if axis.step and axis.size <= _RESOLUTION:
        edges = axis.low + (np.arange(axis.size + 1) - 0.5) * axis.step
        return axis.to_unit(edges[:-1] + axis.step / 2), edges
    edges = (np.geomspace if axis.log else np.linspace)(axis.low, axis.high, _RESOLUTION + 1)
    return (np.arange(_RESOLUTION) + 0.5) / _RESOLUTION, edges


def _depths(snapshot: Snapshot, row: int, axes: list[int], centres: list[Floats]) -> Floats:
    domain = snapshot.seen.domain
    mesh = np.meshgrid(*centres)
    base = snapshot.seen.filled(np.array([row]), stream(0, "slice"))
    points = np.repeat(base, mesh[0].size, axis=0)
    points[:, axes] = np.column_stack([plane.ravel() for plane in mesh])
    features = domain.embed(domain.snap(points))
    depths, alive = np.zeros(len(points)), np.arange(len(points))
    with exclusive():
        for cut in snapshot.region.cuts:
            alive = alive[cut.keeps(features[alive])]
            depths[alive] += 1
    return np.atleast_2d(depths.reshape(mesh[0].shape))


def _axis_layout(snapshot: Snapshot, j: int) -> dict[str, Any]:
    name, axis = snapshot.space.names[j], snapshot.space.axes[j]
    layout = {"title": _style.as_text(name), "type": "log" if axis.log else "linear"}
    distribution = snapshot.space.distributions[name]
    if not isinstance(distribution, CategoricalDistribution):
        return {**layout, "showgrid": False, "zeroline": False, "exponentformat": "power"}
    labels = [_style.as_text(choice) for choice in distribution.choices]
    return {**layout, "tickvals": list(range(len(labels))), "ticktext": labels, "zeroline": False}
