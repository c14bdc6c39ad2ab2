"""The report's opening as a figure, which is all that optuna-dashboard can be given."""

import textwrap

from plotly.graph_objects import Figure

from optuna_contraction.report.answers import answers
from optuna_contraction.report.snapshot import Snapshot
from optuna_contraction.visualization import _style

_WIDTH = 62  # Characters that fit the dashboard's card on a laptop.


def answers_figure(snapshot: Snapshot) -> Figure:
    paragraphs = [
        "<br>".join(map(_style.as_text, textwrap.wrap(line, _WIDTH)))
        for line in answers(snapshot.findings)
    ]
    figure = Figure(layout={"xaxis_visible": False, "yaxis_visible": False})
    place = {"x": 0, "y": 1, "xref": "paper", "yref": "paper", "xanchor": "left", "yanchor": "top"}
    text = "<br><br>".join(paragraphs)
    figure.add_annotation(text=text, showarrow=False, align="left", font_size=14, **place)
    figure.update_layout(margin={"l": 36, "r": 10, "t": 70, "b": 10})
    return _style.titled(figure, "What the trials say")
