"""All of a study's figures, and a page of them that opens offline."""

from __future__ import annotations

import html

from optuna.study import Study
from plotly.graph_objects import Figure

from optuna_contraction.report.contraction import Contraction
from optuna_contraction.report.snapshot import Snapshot
from optuna_contraction.study.curves import best_so_far
from optuna_contraction.visualization._comparison import plot_comparison
from optuna_contraction.visualization._ranges import ranges_figure
from optuna_contraction.visualization._sets import sets_figure
from optuna_contraction.visualization._stages import stages_figure


def all_figures(study: Study, snapshot: Snapshot) -> dict[str, Figure]:
    figures = {
        "contraction-sets": sets_figure(snapshot),
        "contraction-stages": stages_figure(snapshot),
        "contraction-ranges": ranges_figure(snapshot),
    }
    if best_so_far([study]):
        figures["contraction-comparison"] = plot_comparison(study)
    return figures


def html_page(study: Study, snapshot: Snapshot) -> str:
    title = html.escape(f"Contraction of {study.study_name}")
    plots = [
        figure.to_html(full_html=False, include_plotlyjs=i == 0, div_id=name, default_height=600)
        for i, (name, figure) in enumerate(all_figures(study, snapshot).items())
    ]
    return (
        f'<!DOCTYPE html><html lang="en"><head><meta charset="utf-8"><title>{title}</title></head>'
        '<body style="font-family: sans-serif; max-width: 960px; margin: 2em auto">'
        f"<h1>{title}</h1><pre>{html.escape(str(Contraction(snapshot)))}</pre>"
        f"{''.join(plots)}</body></html>"
    )
