"""Volume, threshold and error bound against trials."""

from __future__ import annotations

from optuna.study import Study
from plotly.graph_objects import Figure
from plotly.subplots import make_subplots

from optuna_contraction.report.contraction import Contraction
from optuna_contraction.report.snapshot import Snapshot
from optuna_contraction.visualization import _style

_TITLE = "Stages of the contraction"


def plot_stages(study: Study) -> Figure:
    """Each cut in force at its trial. Cuts that did not pass the error test are hollow."""
    return stages_figure(Snapshot(study))


def stages_figure(snapshot: Snapshot) -> Figure:
    contraction = Contraction(snapshot)
    stages = contraction.stages
    if not stages:
        return _style.empty(_TITLE, "No cut is in force.")
    figure = make_subplots(rows=3, cols=1, shared_xaxes=True, vertical_spacing=0.05)
    numbers = [stage.trial_number for stage in stages]
    last = max(trial.number for trial in snapshot.trials.values())
    for row, (title, values) in enumerate(
        [
            ("Volume", [stage.volume for stage in stages]),
            ("Threshold", [stage.threshold for stage in stages]),
            ("Error bound", [stage.error_bound for stage in stages]),
        ],
        start=1,
    ):
        line = {"color": _style.BLUE, "shape": "hv", "width": 1.5}
        x, y = [*numbers, last], [*values, values[-1]]
        figure.add_scatter(x=x, y=y, mode="lines", line=line, showlegend=False, row=row, col=1)
        for passed, name in ((True, "Passed the error test"), (False, "Did not pass")):
            chosen = [k for k, stage in enumerate(stages) if stage.passed_error_test == passed]
            figure.add_scatter(
                x=[numbers[k] for k in chosen],
                y=[values[k] for k in chosen],
                mode="markers",
                marker={"color": _style.BLUE if passed else "white", "size": 9},
                marker_line={"color": _style.BLUE if passed else _style.RED, "width": 2},
                name=name,
                legendgroup=name,
                showlegend=row == 1,
                row=row,
                col=1,
            )
        wide = min(values) > 0 and max(values) > 30 * min(values)
        scale = "log" if wide else "linear"
        figure.update_yaxes(title=title, type=scale, exponentformat="power", row=row, col=1)
    dotted = {"color": _style.GREY, "dash": "dot", "width": 1}
    shape = {"type": "line", "yref": "paper", "y0": 0, "y1": 1, "line": dotted}
    reopened = [reopening.trial_number for reopening in contraction.reopenings]
    figure.update_layout(shapes=[{**shape, "x0": number, "x1": number} for number in reopened])
    if reopened:
        figure.add_scatter(x=[None], y=[None], mode="lines", line=dotted, name="Reopened")
    figure.update_xaxes(title="Trial", row=3, col=1)
    figure.update_layout(legend={"orientation": "h", "y": -0.15})
    return _style.titled(figure, _TITLE, "Volume is the estimated share of the whole space.")
