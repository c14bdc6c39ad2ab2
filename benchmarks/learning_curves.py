"""Trainings that report their validation loss as they go: by rounds, by epochs, or by folds.

Unlike a loss on fewer rows, an early loss here can mislead: the settings that start fastest are
seldom the best in the end.
"""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from optuna.trial import BaseTrial
from sklearn.model_selection import KFold

from benchmarks import learners
from benchmarks.live import DIVERGED, halves, has_diverged

_ROUNDS_PER_STEP = 4
_ROWS_IN_FOLDS = 500


@dataclass(frozen=True)
class Training:
    """``steps`` takes the model, the data's name and the number of steps, and yields the losses."""

    steps: Callable[[Any, str, int], Iterator[float]]
    n_steps: int
    learner: Callable[[Any, bool, int], Any]
    data: str

    @property
    def name(self) -> str:
        return f"curve/{self.steps.__name__}/{self.data}"

    def losses(self, trial: BaseTrial) -> Iterator[float]:
        steps = self.steps(self.learner(_FixedLength(trial), True, 0), self.data, self.n_steps)
        for _ in range(self.n_steps):
            with warnings.catch_warnings(), np.errstate(all="ignore"):
                warnings.simplefilter("ignore")
                loss = next(steps)
            yield float(np.fmin(loss, DIVERGED))


class _FixedLength:
    """A trial that does not search the length of the training, which the steps decide."""

    def __init__(self, trial: BaseTrial) -> None:
        self._trial = trial
        self.suggest_float = trial.suggest_float
        self.suggest_categorical = trial.suggest_categorical

    def suggest_int(self, name: str, low: int, high: int, log: bool = False) -> int:
        fixed = name in ("trees", "epochs")
        return low if fixed else self._trial.suggest_int(name, low, high, log=log)


def _rmse(model: Any, x: Any, y: Any) -> float:
    return float(np.sqrt(np.mean((model.predict(x) - y) ** 2)))


def boosting(model: Any, data: str, n_steps: int) -> Iterator[float]:
    import lightgbm

    x, y, x_valid, y_valid = halves(data)
    settings = {name: value for name, value in model.get_params().items() if value is not None}
    rows = lightgbm.Dataset(x, y, params=settings)
    booster = lightgbm.Booster(settings | {"metric": "rmse"}, rows)
    booster.add_valid(lightgbm.Dataset(x_valid, y_valid, rows, params=settings), "validation")
    for _ in range(n_steps):
        for _ in range(_ROUNDS_PER_STEP):
            booster.update()
        yield booster.eval_valid()[0][2]


def epochs(model: Any, data: str, n_steps: int) -> Iterator[float]:
    x, y, x_valid, y_valid = halves(data)
    if hasattr(model, "steps"):  # A pipeline, of which only the last stage learns by epochs.
        x, x_valid, model = model[:-1].fit_transform(x), model[:-1].transform(x_valid), model[-1]
    for _ in range(n_steps):
        try:
            yield _rmse(model.partial_fit(x, y), x_valid, y_valid)
        except ValueError as error:
            if not has_diverged(error):
                raise
            yield DIVERGED


def folds(model: Any, data: str, n_steps: int) -> Iterator[float]:
    """The mean over the folds so far."""
    x, y = (part[:_ROWS_IN_FOLDS] for part in halves(data)[:2])
    losses = []
    for train, valid in KFold(n_steps).split(x):
        losses.append(_rmse(model.fit(x[train], y[train]), x[valid], y[valid]))
        yield float(np.mean(losses))


TRAININGS = [
    *(Training(boosting, 20, learners.lightgbm, d) for d in ("hprice2", "wage2", "gpa2", "mlb1")),
    *(Training(epochs, 12, learners.network, d) for d in ("attend", "htv", "hprice2")),
    *(Training(epochs, 10, learners.random_features, d) for d in ("gpa2", "card")),
    Training(folds, 5, learners.support_vectors, "hprice2"),
    Training(folds, 5, learners.support_vectors, "401k"),
    Training(folds, 5, learners.extra_trees, "beauty"),
]
