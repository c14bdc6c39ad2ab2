"""The best value so far of each arm of an InterleavedSampler."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from optuna.study import Study
from optuna.trial import TrialState

from optuna_contraction.core.arrays import Floats
from optuna_contraction.study import _optuna, seats
from optuna_contraction.study.direction import sign_of


def best_so_far(studies: Sequence[Study]) -> dict[str, Floats]:
    """By sampler, the best feasible minimised value, of shape (studies, its own trials)."""
    runs: dict[str, list[list[float]]] = {}
    for study in studies:
        sign = sign_of(study)
        values: dict[str, list[float]] = {}
        for trial in _optuna.all_trials(study):
            seat = seats.seat_of(trial)  # An objective may have overwritten the user attribute.
            name = trial.user_attrs.get(seats.NAME_KEY) if seat is None else seat.name
            if name is not None and trial.state.is_finished():
                feasible = all(c <= 0 for c in _optuna.constraints(trial).values())
                counts = feasible and trial.state == TrialState.COMPLETE
                value = sign * trial.value if counts and trial.value is not None else math.inf
                values.setdefault(str(name), []).append(value)
        for name, run in values.items():
            runs.setdefault(name, []).append(run)
    return {
        name: np.minimum.accumulate([run[: min(map(len, group))] for run in group], axis=1)
        for name, group in runs.items()
    }


def quartiles(runs: Floats) -> Floats:
    """The three quartiles over the first axis; infinite where too many runs have no value."""
    with np.errstate(invalid="ignore"):
        result = np.quantile(runs, [0.25, 0.5, 0.75], axis=0)
    return np.where(
        np.isnan(result), np.quantile(runs, [0.25, 0.5, 0.75], 0, method="higher"), result
    )
