"""Plotly figures of a contraction, in the manner of ``optuna.visualization``."""

try:
    import plotly  # noqa: F401
except ImportError as error:
    raise ImportError(
        "The plots need Plotly: install it, or this package with its `plot` extra."
    ) from error

from optuna_contraction.visualization._comparison import plot_comparison
from optuna_contraction.visualization._dashboard import DashboardCallback
from optuna_contraction.visualization._front import plot_front
from optuna_contraction.visualization._ranges import plot_ranges
from optuna_contraction.visualization._sets import plot_contraction
from optuna_contraction.visualization._stages import plot_stages

__all__ = [
    "DashboardCallback",
    "plot_comparison",
    "plot_contraction",
    "plot_front",
    "plot_ranges",
    "plot_stages",
]
