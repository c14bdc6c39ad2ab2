"""Publishes the figures to optuna-dashboard."""

from optuna.study import Study
from optuna.trial import FrozenTrial

from optuna_contraction.core.policies.options import checked_integer
from optuna_contraction.report.snapshot import Snapshot
from optuna_contraction.visualization._answers import answers_figure
from optuna_contraction.visualization._page import all_figures

_CARD_HEIGHT = 450  # Pixels. The dashboard cuts off whatever is higher.


class DashboardCallback:
    """A callback for ``study.optimize`` that keeps the plots in optuna-dashboard up to date.

    Each update replaces the last. It takes up to a few seconds, on the worker that makes it.

    Args:
        every: Update after every so many trials.
    """

    def __init__(self, every: int = 10) -> None:
        self._every = checked_integer("every", every, 1)
        try:
            import optuna_dashboard  # noqa: F401
        except ImportError as error:
            raise ImportError(
                "DashboardCallback needs optuna-dashboard: install it, or this package with its "
                "`dashboard` extra."
            ) from error

    def __call__(self, study: Study, trial: FrozenTrial) -> None:
        if (trial.number + 1) % self._every == 0:
            self.publish(study)

    def publish(self, study: Study) -> None:
        """Updates the plots now."""
        from optuna_dashboard import save_plotly_graph_object

        snapshot = Snapshot(study)
        figures = all_figures(study, snapshot, _CARD_HEIGHT)
        figures["contraction-answers"] = answers_figure(snapshot)
        for name, figure in figures.items():
            save_plotly_graph_object(study, figure, graph_object_id=name)
