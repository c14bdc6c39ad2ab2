"""All of a study's figures, and a page of them that opens offline."""

import html

from optuna.study import Study
from plotly.graph_objects import Figure

from optuna_contraction.report.answers import answers, parameter_rows
from optuna_contraction.report.contraction import Contraction
from optuna_contraction.report.snapshot import Snapshot
from optuna_contraction.study.curves import arm_values
from optuna_contraction.visualization._comparison import plot_comparison
from optuna_contraction.visualization._front import front_figure
from optuna_contraction.visualization._ranges import ranges_figure
from optuna_contraction.visualization._sets import sets_figure
from optuna_contraction.visualization._stages import stages_figure

_STYLE = (
    "body {font-family: sans-serif; max-width: 960px; margin: 2em auto} li {line-height: 1.6} "
    "table {border-collapse: collapse; margin: 1.5em 2.5em} "
    "th, td {text-align: left; padding: 0.2em 2em 0.2em 0; border-bottom: 1px solid #ddd}"
)


def all_figures(study: Study, snapshot: Snapshot, height: int | None = None) -> dict[str, Figure]:
    """With a ``height`` in pixels, none is higher."""
    figures = {
        "contraction-sets": (front_figure if snapshot.objectives.several else sets_figure)(
            snapshot
        ),
        "contraction-stages": stages_figure(snapshot),
        "contraction-ranges": ranges_figure(snapshot, height=height),
    }
    if arm_values([study]):
        figures["contraction-comparison"] = plot_comparison(study)
    return figures


def html_page(study: Study, snapshot: Snapshot) -> str:
    title = html.escape(f"Contraction of {study.study_name}")
    plots = [
        figure.to_html(full_html=False, include_plotlyjs=i == 0, div_id=name, default_height=480)
        for i, (name, figure) in enumerate(all_figures(study, snapshot).items())
    ]
    lines = "".join(f"<li>{html.escape(line)}</li>" for line in answers(snapshot.findings))
    table = "".join(
        _row(cells, "td" if i else "th")
        for i, cells in enumerate(parameter_rows(snapshot.findings))
    )
    search = html.escape(Contraction(snapshot)._search())
    return (
        f'<!DOCTYPE html><html lang="en"><head><meta charset="utf-8"><title>{title}</title>'
        f"<style>{_STYLE}</style></head><body><h1>{title}</h1><ul>{lines}</ul>"
        f"<table>{table}</table>{''.join(plots)}<pre>{search}</pre></body></html>"
    )


def _row(cells: list[str], tag: str) -> str:
    return f"<tr>{''.join(f'<{tag}>{html.escape(cell)}</{tag}>' for cell in cells)}</tr>"
