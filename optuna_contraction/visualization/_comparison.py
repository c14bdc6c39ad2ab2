"""The arms of an InterleavedSampler side by side."""

import itertools
from collections.abc import Sequence

import numpy as np
from optuna.study import Study
from plotly.colors import qualitative
from plotly.graph_objects import Figure

from optuna_contraction.study.curves import (
    arm_values,
    best_so_far,
    checked_reference,
    quartiles,
    score_sign,
)
from optuna_contraction.study.direction import signs_of
from optuna_contraction.visualization import _style

_TITLE = "Samplers compared"


def plot_comparison(
    study: Study | Sequence[Study], *, reference_point: Sequence[float] | None = None
) -> Figure:
    """Each arm's best value against its own trials; for several studies, median and quartiles.

    For several objectives it shows the hypervolume, up to ``reference_point`` if one is given.
    """
    studies = [study] if isinstance(study, Study) else list(study)
    arms = arm_values(studies)
    if not arms:
        return _style.empty(_TITLE, "No trial was made by an InterleavedSampler.")
    signs = signs_of(studies[0])
    curves = best_so_far(arms, checked_reference(reference_point, signs))
    figure, shown = Figure(), []
    for (name, runs), colour in zip(curves.items(), itertools.cycle(qualitative.D3), strict=False):
        values = score_sign(studies[0]) * quartiles(runs)
        shown += values[np.isfinite(values)].tolist()
        low, median, high = np.where(np.isfinite(values), values, np.nan).tolist()
        x = list(range(1, len(median) + 1))
        label = _style.as_text(name)
        if len(runs) > 1:
            known = [i for i in range(len(x)) if np.isfinite(low[i] + high[i])]
            figure.add_scatter(
                x=[x[i] for i in known + known[::-1]],
                y=[low[i] for i in known] + [high[i] for i in known[::-1]],
                mode="none",
                fill="toself",
                fillcolor=colour,
                opacity=0.18,
                legendgroup=label,
                showlegend=False,
                hoverinfo="skip",
            )
        figure.add_scatter(
            x=x, y=median, mode="lines", line_color=colour, name=label, legendgroup=label
        )
    wide = len(signs) == 1 and bool(shown) and min(shown) > 0 and max(shown) > 10 * min(shown)
    figure.update_yaxes(
        _style.logarithmic(min(shown), max(shown)) if wide else {"type": "linear"},
        title="Hypervolume" if signs[1:] else "Best value",
        exponentformat="power",
    )
    figure.update_xaxes(title="The sampler's own trials")
    note = f"Median and quartiles of {len(studies)} runs." if len(studies) > 1 else ""
    return _style.titled(figure.update_layout(showlegend=True), _TITLE, note)
