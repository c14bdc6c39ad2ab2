"""Every use of Optuna's private interface. Its own samplers make the same calls."""

import contextlib
import copy
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from optuna.exceptions import UpdateFinishedTrialError
from optuna.samplers._base import _process_constraints_after_trial
from optuna.storages import BaseStorage
from optuna.study import Study
from optuna.trial import FrozenTrial, TrialState

_CONSTRAINTS = "constraints"


def all_trials(study: Study) -> list[FrozenTrial]:
    """Fresh from the storage, not copied, and of every Hyperband bracket."""
    return study._get_trials(deepcopy=False, use_cache=False)


def storage(study: Study) -> BaseStorage:
    return study._storage


def on_storage(study: Study, other: Any) -> Study:
    """The same study, read and written through another storage object."""
    real = getattr(study, "_study", study)  # Hyperband's wrapper cannot be copied.
    view = copy.copy(real)
    view._storage = other
    view._thread_local = type(real._thread_local)()
    view.stop = real.stop  # type: ignore[method-assign]
    return view


def is_stopping(study: Study) -> bool:
    return study._stop_flag


def identity(study: Study) -> tuple[object, int]:
    return study._storage, study._study_id


def write_attributes(
    study: Study, trial: FrozenTrial, system: Mapping[str, Any], user: Mapping[str, Any]
) -> None:
    # A heartbeat may have failed the trial in the meantime.
    with contextlib.suppress(UpdateFinishedTrialError):
        for key, value in system.items():
            study._storage.set_trial_system_attr(trial._trial_id, key, value)
        for key, value in user.items():
            study._storage.set_trial_user_attr(trial._trial_id, key, value)


def fixed_params(trial: FrozenTrial) -> dict[str, Any]:
    return dict(trial.system_attrs.get("fixed_params", {}))


def is_retry(trial: FrozenTrial) -> bool:
    """A retry carries a copy of the failed trial's attributes."""
    return "failed_trial" in trial.system_attrs


def constraints(trial: FrozenTrial) -> dict[str, float]:
    """As ``FrozenTrial.constraints``, which Optuna 4 lacks."""
    values = {str(i): c for i, c in enumerate(trial.system_attrs.get(_CONSTRAINTS) or ())}
    for key, value in trial.system_attrs.items():
        if key.startswith(_CONSTRAINTS + ":"):
            values[key[len(_CONSTRAINTS) + 1 :]] = value
    return values


def attach_constraints(trial: FrozenTrial, values: Sequence[float]) -> None:
    """For a trial that is in no storage."""
    trial.system_attrs[_CONSTRAINTS] = list(values)


def store_constraints(
    function: Callable[[FrozenTrial], Sequence[float]],
    study: Study,
    trial: FrozenTrial,
    state: TrialState,
) -> None:
    _process_constraints_after_trial(function, study, trial, state)
