"""Small grids of really trained models. Their optimum is known, since every cell is trained."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import optuna

from benchmarks import learners
from benchmarks.live import Task

N_TRIALS = 60


@dataclass(frozen=True)
class Coarse:
    """A trial that offers only so many values of each range, by their index."""

    trial: optuna.trial.BaseTrial
    n_values: int

    def suggest_float(self, name: str, low: float, high: float, log: bool = False) -> float:
        return self._one_of(name, (np.geomspace if log else np.linspace)(low, high, self.n_values))

    def suggest_int(self, name: str, low: int, high: int, log: bool = False) -> int:
        values = (np.geomspace if log else np.linspace)(low, high, self.n_values)
        return round(self._one_of(name, np.unique(values.round())))

    def suggest_categorical(self, name: str, choices: Sequence[Any]) -> Any:
        return self.trial.suggest_categorical(name, choices)

    def _one_of(self, name: str, values: Any) -> float:
        return float(values[self.trial.suggest_int(name, 0, len(values) - 1)])


GRIDS = {
    f"grid/{task.name}": (task, n_values)
    for task, n_values in (
        (Task(learners.support_vectors, "card"), 5),
        (Task(learners.one_tree, "catholic"), 5),
        (Task(learners.extra_trees, "htv"), 5),
        (Task(learners.nearest_neighbours, "401k"), 10),
    )
}


def all_cells(name: str) -> list[tuple[dict[str, Any], float]]:
    """Every cell's parameters and loss."""
    task, n_values = GRIDS[name]
    pending, cells = [{}], []
    while pending:
        params = pending.pop()
        trial = optuna.create_study(sampler=_Unfolding(params, pending)).ask()
        loss = task.loss_of(task.model(Coarse(trial, n_values)))
        cells.append((trial.params, loss))
    return cells


class _Unfolding(optuna.samplers.RandomSampler):
    """Follows ``params``, then takes first values, and adds the other turns to ``pending``."""

    def __init__(self, params: dict[str, Any], pending: list[dict[str, Any]]) -> None:
        self._params, self._pending = params, pending

    def sample_independent(self, study: Any, trial: Any, name: str, distribution: Any) -> Any:
        if name not in self._params:
            first, *others = getattr(distribution, "choices", None) or range(distribution.high + 1)
            self._pending += [{**self._params, name: value} for value in others]
            self._params[name] = first
        return self._params[name]


def looked_up(name: str, cells: list[tuple[dict[str, Any], float]]) -> Any:
    """The objective, with the stored losses in place of new trainings."""
    task, n_values = GRIDS[name]
    losses = {frozenset(params.items()): loss for params, loss in cells}

    def objective(trial: optuna.Trial) -> float:
        task.model(Coarse(trial, n_values))
        return losses[frozenset(trial.params.items())]

    return objective
