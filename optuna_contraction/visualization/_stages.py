"""Progress against trials: the best value, the best case, and the cuts."""

import numpy as np
from optuna.study import Study
from plotly.graph_objects import Figure
from plotly.subplots import make_subplots

from optuna_contraction.core.numerics import computing
from optuna_contraction.report.contraction import Contraction
from optuna_contraction.report.findings import LEVEL, Findings
from optuna_contraction.report.snapshot import Snapshot
from optuna_contraction.report.stages import Stage, describe_levels
from optuna_contraction.study.hypervolume import reference_for, volumes_so_far
from optuna_contraction.visualization import _style

_TITLE = "Progress"
_N_CHECKPOINTS = 6  # Each costs a fit.


def plot_stages(study: Study) -> Figure:
    """The best value and the best case against trials, and below them the searched volume.

    For several objectives the hypervolume takes the place of both values.
    """
    return stages_figure(Snapshot(study))


def stages_figure(snapshot: Snapshot) -> Figure:
    findings, contraction = snapshot.findings, Contraction(snapshot)
    if not len(findings.front):
        return _style.empty(_TITLE, "No completed trial is feasible yet.")
    heights = [0.65, 0.35] if contraction.stages else [1.0]
    figure = make_subplots(
        len(heights), shared_xaxes=True, row_heights=heights, vertical_spacing=0.05
    )
    (_add_hypervolumes if snapshot.objectives.several else _add_values)(figure, findings)
    if contraction.stages:
        _add_volumes(figure, contraction.stages, int(findings.seen.numbers[-1]))
    dotted = {"color": _style.GREY, "dash": "dot", "width": 1}
    shape = {"type": "line", "yref": "paper", "y0": 0, "y1": 1, "line": dotted}
    reopened = [reopening.trial_number for reopening in contraction.reopenings]
    figure.update_layout(shapes=[{**shape, "x0": number, "x1": number} for number in reopened])
    if reopened:
        figure.add_scatter(x=[None], y=[None], mode="lines", line=dotted, name="Reopened")
    figure.update_xaxes(title="Trial", row=len(heights), col=1)
    figure.update_layout(legend=_style.LEGEND, showlegend=True)
    note = f"Best case: the best value that was still plausible at {LEVEL:.0%}."
    if snapshot.objectives.several:
        note = "Hypervolume: up to a little beyond the worst values on the front."
    elif findings.overview is None:
        note = "There is too little evidence for a best case."
    return _style.titled(figure, _TITLE, note)


def _add_hypervolumes(figure: Figure, findings: Findings) -> None:
    seen = findings.seen
    with computing():
        values = np.where(seen.eligible[:, None], seen.values, np.inf)
        volumes = volumes_so_far(values, reference_for(values))
    line = {"color": _style.RED, "shape": "hv"}
    figure.add_scatter(
        x=seen.numbers.tolist(), y=volumes.tolist(), name="Hypervolume", line=line, mode="lines"
    )
    figure.update_yaxes(title="Hypervolume", exponentformat="power", row=1, col=1)


def _add_values(figure: Figure, findings: Findings) -> None:
    seen, sign = findings.seen, findings.table.signs[0]
    with computing():
        best = np.minimum.accumulate(np.where(seen.eligible, seen.values[:, 0], np.inf))
    known = np.flatnonzero(np.isfinite(best))
    counts = np.unique(np.ceil(np.linspace(0, len(seen), _N_CHECKPOINTS + 1)[1:]).astype(int))
    cases = np.array([findings.best_case(LEVEL, count) for count in counts])
    counts, cases = counts[np.isfinite(cases)], cases[np.isfinite(cases)]
    figure.add_scatter(
        x=seen.numbers[known].tolist(),
        y=(sign * best[known]).tolist(),
        name="Best value",
        mode="lines",
        line={"color": _style.RED, "shape": "hv"},
    )
    figure.add_scatter(
        x=seen.numbers[counts - 1].tolist(),
        y=cases.tolist(),
        name="Best case",
        mode="lines+markers",
        line={"color": _style.GREEN, "dash": "dash"},
    )
    figure.update_yaxes(title="Objective value", exponentformat="power", row=1, col=1)
    # The first values are often so far off that they would flatten the rest.
    shown = np.concatenate([sign * best[known[len(known) // 10 :]], cases[len(cases) // 3 :]])
    if len(shown) and np.ptp(shown) > 0:
        margin = 0.1 * float(np.ptp(shown))
        figure.update_yaxes(range=[shown.min() - margin, shown.max() + margin], row=1, col=1)


def _add_volumes(figure: Figure, stages: list[Stage], last: int) -> None:
    figure.add_scatter(
        x=[0, *(stage.trial_number for stage in stages), last],
        y=[1.0, *(stage.volume for stage in stages), stages[-1].volume],
        mode="lines",
        line={"color": _style.BLUE, "shape": "hv", "width": 1.5},
        name="Searched share",
        showlegend=False,
        row=2,
        col=1,
    )
    for passed, name in ((True, "Passed the error test"), (False, "Did not pass")):
        chosen = [stage for stage in stages if stage.passed_error_test == passed]
        figure.add_scatter(
            x=[stage.trial_number for stage in chosen],
            y=[stage.volume for stage in chosen],
            hovertext=["Threshold {}; error {}".format(*describe_levels(s)) for s in chosen],
            mode="markers",
            marker={"color": _style.BLUE if passed else "white", "size": 9},
            marker_line={"color": _style.BLUE, "width": 2},
            name=name,
            row=2,
            col=1,
        )
    scale = _style.logarithmic(max(stages[-1].volume, 1e-300), 1.0)
    figure.update_yaxes(scale, title="Searched share", row=2, col=1)
