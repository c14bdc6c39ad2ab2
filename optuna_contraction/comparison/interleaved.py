"""InterleavedSampler: several samplers take turns in one study."""

import logging
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from optuna.distributions import BaseDistribution
from optuna.samplers import BaseSampler
from optuna.study import Study
from optuna.trial import FrozenTrial, TrialState

from optuna_contraction import _old_pickles
from optuna_contraction.comparison.arms import ArmStorage
from optuna_contraction.comparison.pruner import joins_arms
from optuna_contraction.study import _optuna, seats

_logger = logging.getLogger("optuna.contraction")


class InterleavedSampler(BaseSampler):
    """Gives trial n to sampler n modulo their count, and names it in the user attribute "sampler".

    Args:
        samplers: The arms by name, in the order of their turns.
        share_history: Whether each arm sees all trials. By default it sees only its own, and
            proposes exactly what it would in a study of its own. If the objective prunes, that
            needs an ``InterleavedPruner``.
    """

    __module__ = "optuna_contraction"  # The name that pickles store.

    def __init__(self, samplers: Mapping[str, BaseSampler], share_history: bool = False) -> None:
        if not isinstance(samplers, Mapping) or not samplers:
            raise ValueError(f"`samplers` must map names to samplers, but got {samplers!r}.")
        for name, sampler in samplers.items():
            if not isinstance(name, str) or not isinstance(sampler, BaseSampler):
                raise ValueError(f"`samplers` must map names to samplers: {name!r}: {sampler!r}.")
        if not isinstance(share_history, bool):
            raise ValueError(f"`share_history` must be a bool, but got {share_history!r}.")
        self._samplers = dict(samplers)
        self._share_history = share_history
        self._seconds = dict.fromkeys(samplers, 0.0)
        self._warned = False

    def __getstate__(self) -> dict[str, Any]:
        """The plain arguments, and whatever a subclass or a user has added."""
        attributes = dict(vars(self))
        del attributes["_seconds"], attributes["_warned"]
        arguments = {name: attributes.pop(f"_{name}") for name in ("samplers", "share_history")}
        return {"arguments": arguments, "attributes": attributes}

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = _old_pickles.upgraded(state)
        InterleavedSampler.__init__(self, **state["arguments"])
        vars(self).update(state["attributes"])

    @contextmanager
    def _turn(
        self, study: Study, trial: FrozenTrial
    ) -> Iterator[tuple[BaseSampler, Study, FrozenTrial]]:
        """The trial's arm, with the study and the trial as that arm sees them."""
        name, delays = self._name(trial), list[float]()
        if not self._share_history:
            seat = self._seat(study, trial)
            study = _optuna.on_storage(study, ArmStorage(_optuna.storage(study), name, delays))
            trial = seats.with_number(trial, seat.number)
        start = time.perf_counter()
        yield self._samplers[name], study, trial
        self._seconds[name] += time.perf_counter() - start - sum(delays)

    def _name(self, trial: FrozenTrial) -> str:
        return list(self._samplers)[trial.number % len(self._samplers)]

    def _seat(self, study: Study, trial: FrozenTrial) -> seats.Seat:
        return seats.seat_of(trial) or seats.next_seat(
            _optuna.all_trials(study), trial.number, self._name(trial), len(self._samplers)
        )

    def before_trial(self, study: Study, trial: FrozenTrial) -> None:
        system = {}
        if not self._share_history:
            system[seats.SEAT_KEY] = seats.stored_seat(trial, self._seat(study, trial))
        _optuna.write_attributes(study, trial, system, {seats.NAME_KEY: self._name(trial)})
        with self._turn(study, trial) as (sampler, study, trial):
            sampler.before_trial(study, trial)

    def infer_relative_search_space(
        self, study: Study, trial: FrozenTrial
    ) -> dict[str, BaseDistribution]:
        with self._turn(study, trial) as (sampler, study, trial):
            return sampler.infer_relative_search_space(study, trial)

    def sample_relative(
        self, study: Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> dict[str, Any]:
        with self._turn(study, trial) as (sampler, study, trial):
            return sampler.sample_relative(study, trial, search_space)

    def sample_independent(
        self,
        study: Study,
        trial: FrozenTrial,
        param_name: str,
        param_distribution: BaseDistribution,
    ) -> Any:
        with self._turn(study, trial) as (sampler, study, trial):
            return sampler.sample_independent(study, trial, param_name, param_distribution)

    def after_trial(
        self, study: Study, trial: FrozenTrial, state: TrialState, values: Sequence[float] | None
    ) -> None:
        if state == TrialState.PRUNED and trial.intermediate_values:
            self._check_pruner(study)
        with self._turn(study, trial) as (sampler, study, trial):
            sampler.after_trial(study, trial, state, values)

    def _check_pruner(self, study: Study) -> None:
        isolated = len(self._samplers) > 1 and not self._share_history
        if isolated and joins_arms(study.pruner) and not self._warned:
            self._warned = True
            _logger.warning(
                f"{type(study.pruner).__name__} judges each arm by the trials of all, which "
                "favours the arm that leads early. To compare them, wrap it in `InterleavedPruner`."
            )

    def reseed_rng(self) -> None:
        for sampler in self._samplers.values():
            sampler.reseed_rng()
