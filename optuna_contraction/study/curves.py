"""How good each arm of an InterleavedSampler has been so far."""

import math
from collections.abc import Sequence

import numpy as np
from optuna.study import Study
from optuna.trial import TrialState

from optuna_contraction.core.arrays import Floats
from optuna_contraction.study import _optuna, seats
from optuna_contraction.study.direction import Signs, signs_of
from optuna_contraction.study.hypervolume import reference_for, volumes_so_far


def score_sign(study: Study) -> float:
    """Turns the curves of ``best_so_far`` into values, or into hypervolumes."""
    first, *others = signs_of(study)
    return -1.0 if others else first


def arm_values(studies: Sequence[Study]) -> dict[str, Floats]:
    """By sampler, the minimised values of shape (studies, its own trials, objectives).

    They are infinite for a trial that is not complete and feasible.
    """
    runs: dict[str, list[list[Floats]]] = {}
    for study in studies:
        signs = np.array(signs_of(study))
        values: dict[str, list[Floats]] = {}
        for trial in _optuna.all_trials(study):
            seat = seats.seat_of(trial)  # An objective may have overwritten the user attribute.
            name = trial.user_attrs.get(seats.NAME_KEY) if seat is None else seat.name
            if name is not None and trial.state.is_finished():
                feasible = all(c <= 0 for c in _optuna.constraints(trial).values())
                counts = feasible and trial.state == TrialState.COMPLETE
                value = signs * trial.values if counts else np.full(len(signs), math.inf)
                values.setdefault(str(name), []).append(value)
        for name, run in values.items():
            runs.setdefault(name, []).append(run)
    return {
        name: np.array([run[: min(map(len, group))] for run in group])
        for name, group in runs.items()
    }


def checked_reference(point: Sequence[float] | None, signs: Signs) -> Floats | None:
    """A user's reference point, minimised."""
    if point is None:
        return None
    if len(signs) == 1 or np.shape(point) != (len(signs),) or not np.isfinite(point).all():
        raise ValueError(
            f"`reference_point` needs several objectives and a finite number for each, but got "
            f"{point!r} for {len(signs)}."
        )
    return np.multiply(signs, point)


def common_reference(arms: dict[str, Floats]) -> Floats:
    return reference_for(np.vstack([run for runs in arms.values() for run in runs]))


def best_so_far(arms: dict[str, Floats], reference: Floats | None) -> dict[str, Floats]:
    """From ``arm_values``: the lowest value, or for several objectives minus the hypervolume."""
    if all(runs.shape[2] == 1 for runs in arms.values()):
        return {name: np.minimum.accumulate(runs[..., 0], axis=1) for name, runs in arms.items()}
    corner = common_reference(arms) if reference is None else reference
    return {
        name: -np.array([volumes_so_far(r, corner) for r in runs]) for name, runs in arms.items()
    }


def quartiles(runs: Floats) -> Floats:
    """The three quartiles over the first axis; infinite where too many runs have no value."""
    with np.errstate(invalid="ignore"):
        result = np.quantile(runs, [0.25, 0.5, 0.75], axis=0)
    return np.where(
        np.isnan(result), np.quantile(runs, [0.25, 0.5, 0.75], 0, method="higher"), result
    )
