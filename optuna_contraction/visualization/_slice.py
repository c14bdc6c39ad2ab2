"""The plausible and the searched sets over one or two parameters, as panels of a figure."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from optuna.distributions import CategoricalDistribution
from plotly.graph_objects import Figure

from optuna_contraction.core.arrays import Floats, Ints, stream
from optuna_contraction.core.evidence.levels import limit_at
from optuna_contraction.core.numerics import computing
from optuna_contraction.core.space.axis import Axis
from optuna_contraction.report.findings import Findings
from optuna_contraction.report.snapshot import Snapshot
from optuna_contraction.visualization import _style

_RESOLUTION = 200


class Slice:
    """Through the best trial that has the plotted parameters. Needs a finished trial.

    Attributes:
        rows: The trials that have them.
        coordinates: Every trial's two plotted values.
    """

    def __init__(self, snapshot: Snapshot, params: Sequence[str] | None) -> None:
        self.snapshot, space, findings = snapshot, snapshot.space, snapshot.findings
        seen = findings.seen
        self.axes = (
            _most_important(findings) if params is None else _style.chosen_axes(space, params)
        )
        if len(self.axes) not in (1, 2):
            raise ValueError(f"`params` must name one or two parameters, but got {params!r}.")
        self.rows = np.flatnonzero(~np.isnan(seen.points[:, self.axes]).any(axis=1) & seen.current)
        self.coordinates = [
            space.axes[j].from_unit(np.nan_to_num(seen.points[:, j])) for j in self.axes
        ]
        if len(self.axes) == 1:
            values = findings.table.signs[0] * seen.values[:, 0]
            self.coordinates.append(np.where(seen.measured, values, np.nan))
        self.titles = ["Where the optimum can be", "Where the sampler is looking"]
        if snapshot.objectives.several:
            self.titles = ["Plausible", "Searched"]  # Three panels share a dashboard card.
        del self.titles[1 + bool(snapshot.region.cuts) :]

    @cached_property
    def anchor(self) -> int:
        seen = self.snapshot.findings.seen
        if seen.eligible.any() and seen.best in self.rows:
            return seen.best
        return int(self.rows[np.argmin(seen.ranks[self.rows])])

    @property
    def note(self) -> str:
        findings = self.snapshot.findings
        notes = ["Too little evidence to rule anything out."] * (findings.overview is None)
        if len(self.snapshot.space.names) > len(self.axes):
            number = findings.trial_at(self.anchor).number
            notes.append(f"Sets: other parameters as in trial {number}. Trials: all, projected.")
        return " ".join(notes)

    def draw(self, figure: Figure, first: int, add_trials: Callable[[int], None]) -> None:
        """A panel for each of ``titles``, from the column ``first`` on."""
        snapshot, axes, seen = self.snapshot, self.axes, self.snapshot.findings.seen
        centres, edges = map(list, zip(*(_grid(snapshot.space.axes[j]) for j in axes), strict=True))
        if len(axes) == 1:
            finite = self.coordinates[1][np.isfinite(self.coordinates[1])]
            low, high = (finite.min(), finite.max()) if len(finite) else (0.0, 1.0)
            edges.append(np.array([low, high]) + np.array([-0.05, 0.05]) * ((high - low) or 1.0))
        mesh = np.meshgrid(*centres)
        anchor = seen.filled(np.array([self.anchor]), stream(0, "slice"))
        points = np.repeat(anchor, mesh[0].size, axis=0)
        points[:, axes] = np.column_stack([plane.ravel() for plane in mesh])
        upright = {"title": _style.objective_title(snapshot.objectives, 0)}
        upright = _axis_layout(snapshot, axes[1]) if axes[1:] else upright
        suffix = "" if first == 1 else str(first)
        for column, shades in enumerate(
            (_plausible_shades, _searched_shades)[: len(self.titles)], first
        ):
            depths, colours, labels = shades(snapshot, points)
            depths, count = depths * seen.domain.reaches(points), len(colours)
            place = {"row": 1, "col": column}
            figure.add_heatmap(
                x=edges[0].tolist(),
                y=edges[1].tolist(),
                z=np.atleast_2d(depths.reshape(mesh[0].shape)).tolist(),
                zmin=-0.5,
                zmax=count - 0.5,
                colorscale=[
                    [(k + end) / count, c] for k, c in enumerate(colours) for end in (0, 1)
                ],
                showscale=False,
                hovertemplate=f"{labels}<extra></extra>",
                **place,
            )
            add_trials(column)
            figure.update_xaxes(_axis_layout(snapshot, axes[0]), matches=f"x{suffix}", **place)
            figure.update_yaxes(upright, **place)
        figure.update_yaxes(title=None, showticklabels=False, matches=f"y{suffix}", col=first + 1)
        figure.update_annotations(font_size=13)
        _add_legend(figure, snapshot)


def _most_important(findings: Findings) -> list[int]:
    """Among the parameters that the best trial has."""
    names, seen = findings.table.space.names, findings.seen
    ranked = [names.index(name) for name in findings.ranked]
    inactive = np.isnan(seen.points[np.argmin(seen.ranks)])
    return sorted(ranked, key=lambda j: bool(inactive[j]))[:2]


def _plausible_shades(snapshot: Snapshot, points: Floats) -> tuple[Ints, list[str], str]:
    """How many of the levels' sets hold each point, a colour for each count, and a hover text."""
    plausibility = snapshot.findings.plausibility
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
    span = axis.low, axis.high, _RESOLUTION + 1
    edges = np.geomspace(*span) if axis.log else np.linspace(*span)
    return (np.arange(_RESOLUTION) + 0.5) / _RESOLUTION, edges


def _axis_layout(snapshot: Snapshot, j: int) -> dict[str, Any]:
    name, axis = snapshot.space.names[j], snapshot.space.axes[j]
    scale = _style.logarithmic(axis.low, axis.high) if axis.log else {"type": "linear"}
    layout = {"title": _style.as_text(name), **scale}
    distribution = snapshot.space.distributions[name]
    if not isinstance(distribution, CategoricalDistribution):
        return {**layout, "showgrid": False, "zeroline": False, "exponentformat": "power"}
    labels = [_style.as_text(choice) for choice in distribution.choices]
    return {**layout, "tickvals": list(range(len(labels))), "ticktext": labels, "zeroline": False}
