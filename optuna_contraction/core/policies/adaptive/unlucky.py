"""Keeps trainings that went wrong by chance from misleading the default's models."""

from dataclasses import replace

import numpy as np

from optuna_contraction.core.arrays import Ints, quantile
from optuna_contraction.core.gp.cross_validation import leave_one_out_errors
from optuna_contraction.core.gp.models import Fit, TrainingSet, training_set
from optuna_contraction.core.gp.spoilage import suspects
from optuna_contraction.core.gp.surrogate import Surrogate
from optuna_contraction.core.policies.adaptive import tuning
from optuna_contraction.core.space.observations import Observations


def without_bad_luck(seen: Observations, rows: Ints, fit: Fit | None) -> TrainingSet:
    """The training set of ``rows``, in which collapsed trainings count as failed."""
    collapsed = seen.collapsed[rows] & (rows != seen.best)
    training = _with_stand_ins(seen, rows[~collapsed], fit)
    numbers = seen.numbers[rows[collapsed]].tolist()
    if not numbers:
        return training
    failed = tuple(sorted([*training.failed, *numbers]))
    return replace(training, trials=np.union1d(training.trials, numbers), failed=failed)


def _with_stand_ins(seen: Observations, rows: Ints, fit: Fit | None) -> TrainingSet:
    """With stand-ins for the values that no model can explain.

    The plain model that names the suspects also stumbles on steep valleys and on cliffs. So one is
    cleared if the hyperparameters of ``fit`` predict it from all the other values. A shelf takes no
    part: beside its ties, every other value would look like an accident.
    """
    training, rows = training_set(seen, rows), rows[(seen.measured & ~seen.shelved)[rows]]
    if fit is None or seen.n_objectives > 1 or len(rows) < tuning.UNLUCKY_FROM:
        return training
    features, values = seen.features[rows], seen.trusted_values[rows, 0]
    places, stand_ins = suspects(features, values, tuning.UNLUCKY_CHARGE, tuning.UNLUCKY_PROOF)
    if not len(places):
        return training
    stand_ins = np.maximum(stand_ins, quantile(values, tuning.BEST_STAND_IN))
    model = Surrogate(features, values, fit.objectives[0], seen.features[seen.best], seen.domain)
    jumps = model.targets[places] - model.warp(stand_ins)
    unforeseen = -leave_one_out_errors(model)[places] > tuning.UNFORESEEN * jumps
    unlucky = unforeseen & (jumps > 0) & (rows[places] != seen.best)
    numbers = seen.numbers[rows[places[unlucky]]].tolist()
    found = dict(zip(numbers, stand_ins[unlucky, None].tolist(), strict=True))
    return replace(training, estimates=training.estimates | found)
