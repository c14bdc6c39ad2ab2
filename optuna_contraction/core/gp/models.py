"""The objectives' models together with their gates: models of the constraints and of failure."""

import copy
import math
from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr

from optuna_contraction.core.arrays import Floats, Ints, quantile
from optuna_contraction.core.gp.bundle import Bundle
from optuna_contraction.core.gp.constraints import margins_by_source, to_share
from optuna_contraction.core.gp.kernel import Hyperparameters
from optuna_contraction.core.gp.posterior import Data
from optuna_contraction.core.gp.surrogate import Surrogate
from optuna_contraction.core.space.domain import Domain
from optuna_contraction.core.space.observations import Observations

_MAX_PRUNED = 100  # Their estimates have to fit in a record.
FAILURES = -1  # The source of the model of failed trials.


@dataclass(frozen=True, eq=False)
class TrainingSet:
    """The trials behind a model, in enough detail to rebuild it exactly.

    Attributes:
        centre: The trial at which whitened coordinates are 0.
        failed: Those of ``trials`` that had no usable value, or had collapsed.
        estimates: Values that stood in for pruned, lucky, unlucky or infinite ones.
        shared: The constraints that share a model, as in ``margins_by_source``.
    """

    trials: Ints
    centre: int
    failed: tuple[int, ...]
    estimates: dict[int, list[float]]
    shared: tuple[int, ...] | None


@dataclass(frozen=True, eq=False)
class Fit:
    """Hyperparameters of each objective's model, and of each gate, by its source."""

    training: TrainingSet
    objectives: tuple[Hyperparameters, ...]
    gates: dict[int, Hyperparameters]

    def whiten(self, offsets: Floats, domain: Domain) -> Floats:
        return np.hstack([hyper.whiten(offsets, domain) for hyper in self.objectives])


def training_set(seen: Observations, rows: Ints) -> TrainingSet:
    """Settles the values of ``rows``, which must include the best row.

    A pruned trial counts as its forecast but never as better than the median completed trial.
    """
    rows = np.delete(rows, np.flatnonzero(seen.pruned[rows] & (rows != seen.best))[:-_MAX_PRUNED])
    values = seen.trusted_values[rows]
    forecast = (~seen.measured & ~seen.failed)[rows]
    if forecast.any():  # Only a study of one objective has intermediate values.
        measured = values[seen.measured[rows], 0]
        best, extent = float(measured.min()), float(np.ptp(measured))
        floor = max(quantile(measured, 0.5), best + (extent or abs(best) or 1.0) * 1e-3)
        values[forecast] = np.maximum(values[forecast], floor)
    numbers, failed = seen.numbers[rows], seen.failed[rows]
    estimated = ~failed & (seen.pruned[rows] | (values != seen.values[rows]).any(axis=1))
    estimates = dict(zip(numbers[estimated].tolist(), values[estimated].tolist(), strict=True))
    centre = int(seen.numbers[seen.best])
    shared = to_share(seen.constraints[rows], int(np.argmax(rows == seen.best)), seen.domain.dim)
    return TrainingSet(numbers, centre, tuple(numbers[failed].tolist()), estimates, shared)


class Targets:
    """The rows and values that each model of a training set is fitted on."""

    def __init__(self, seen: Observations, training: TrainingSet) -> None:
        self.seen, self.training = seen, training
        rows = seen.rows(training.trials)
        self.centre: Floats = seen.features[seen.rows(np.array([training.centre]))[0]]
        values = seen.values[rows]
        if training.estimates:
            estimated = np.searchsorted(training.trials, list(training.estimates))
            values[estimated] = list(training.estimates.values())
        usable = np.ones(len(rows), dtype=bool)
        usable[np.searchsorted(training.trials, training.failed)] = False
        self.rows: Ints = rows[usable]
        self.values: Floats = values[usable]
        self.lost: Floats = seen.features[rows[~usable]]
        self.gates: dict[int, tuple[Ints, Floats]] = {}
        if training.failed:
            self.gates[FAILURES] = rows, np.where(usable, -1.0, 1.0)
        for source, column in margins_by_source(seen.constraints[rows], training.shared).items():
            known = ~np.isnan(column)
            self.gates[source] = rows[known], column[known]

    def objectives(self) -> list[Data]:
        return [self.data(self.rows, column) for column in self.values.T]

    def data(self, rows: Ints, values: Floats) -> Data:
        return Data(self.seen.features[rows] - self.centre, values, self.seen.domain)


class Models:
    """The surrogates of one fit. A gate is open where its mean is at most its limit.

    Attributes:
        rows: The observations behind the objectives' models.
        lost: The features of the failed trials, which those models do not see.
    """

    def __init__(self, seen: Observations, fit: Fit) -> None:
        targets = Targets(seen, fit.training)
        self.fit, self.lost = fit, targets.lost
        self.rows, features = targets.rows, seen.features
        self.objectives = Bundle(
            [
                Surrogate(features[self.rows], values, hyper, targets.centre, seen.domain)
                for values, hyper in zip(targets.values.T, fit.objectives, strict=True)
            ]
        )
        self.gates: dict[int, Surrogate] = {}
        self.limits: dict[int, float] = {}
        for source in sorted(targets.gates.keys() & fit.gates.keys()):
            rows, values = targets.gates[source]
            gate = Surrogate(features[rows], values, fit.gates[source], targets.centre, seen.domain)
            self.gates[source] = gate
            self.limits[source] = float(gate.warp(np.zeros(1))[0])
        if FAILURES in self.gates:
            # Where most trials fail at random, some place must stay open. Measured at the best
            # trial, the limit would rise with each failure beside it, and invite the next.
            safest = float(self.gates[FAILURES].fitted.min())
            self.limits[FAILURES] = max(self.limits[FAILURES], safest + 0.1)

    def expecting(self, features: Floats) -> Models:
        other = copy.copy(self)
        other.objectives = self.objectives.expecting(features)
        return other

    def doubt(self, features: Floats) -> Floats:
        """Above 0 where the gates are probably shut."""
        return -self.log_feasibility(features) - math.log(2) * len(self.gates)

    def log_feasibility(self, features: Floats, sources: list[int] | None = None) -> Floats:
        """The log of the probability that every gate is open, or those of ``sources``."""
        total = np.zeros(len(features))
        for source in self.gates if sources is None else sources:
            gate = self.gates[source]
            mean, sd = gate.predict(features)
            total += log_ndtr((self.limits[source] - mean) / np.hypot(sd, gate.noise))
        return total
