"""A study as one isolated arm of an InterleavedSampler sees it.

The arm's trials are numbered 0, 1, 2, ... as if it ran alone, because samplers derive seeds
and generations from trial numbers.
"""

from __future__ import annotations

import copy
from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from optuna.storages import BaseStorage
from optuna.trial import FrozenTrial, TrialState, create_trial

SEAT_KEY = "contraction:arm"
NAME_KEY = "sampler"


class Seat(NamedTuple):
    """A trial's arm, and its number within that arm."""

    name: str
    number: int


def seat_of(trial: FrozenTrial) -> Seat | None:
    stored = trial.system_attrs.get(SEAT_KEY)
    # A retry carries a copy of the failed trial's attributes.
    if isinstance(stored, dict) and stored.get("trial") == trial.number and "number" in stored:
        return Seat(str(stored.get("name")), int(stored["number"]))
    return None


def stored_seat(trial: FrozenTrial, seat: Seat) -> dict[str, Any]:
    return {"trial": trial.number, "name": seat.name, "number": seat.number}


def next_seat(trials: Sequence[FrozenTrial], number: int, name: str, n_arms: int) -> Seat:
    """Counts this arm's turns since its last seated trial, so parallel workers agree."""
    turns = 0
    for trial in reversed(trials[:number]):
        seat = seat_of(trial)
        if seat is not None and seat.name == name:
            return Seat(name, seat.number + turns + 1)
        turns += seat is None and (number - trial.number) % n_arms == 0
    return Seat(name, turns)


def own_trials(trials: Sequence[FrozenTrial], name: str) -> dict[int, FrozenTrial]:
    """An arm's trials, by their number within the arm."""
    seats = ((seat_of(trial), trial) for trial in trials)
    return {seat.number: trial for seat, trial in seats if seat and seat.name == name}


def with_number(trial: FrozenTrial, number: int) -> FrozenTrial:
    trial = copy.copy(trial)
    trial.number = number
    return trial


def renumbered(own: Mapping[int, FrozenTrial]) -> list[FrozenTrial]:
    """The list that the arm sees. A turn with no trial of its own shows as one still waiting."""
    waiting = create_trial(state=TrialState.WAITING)
    return [with_number(own.get(i, waiting), i) for i in range(max(own, default=-1) + 1)]


@dataclass(frozen=True)
class ArmStorage:
    """Passes everything to the real storage, but lists only one arm's trials."""

    storage: BaseStorage
    name: str

    def __getattr__(self, attribute: str) -> Any:
        return getattr(object.__getattribute__(self, "storage"), attribute)

    def get_all_trials(
        self, study_id: int, deepcopy: bool = True, states: Container[TrialState] | None = None
    ) -> list[FrozenTrial]:
        own = own_trials(self.storage.get_all_trials(study_id, deepcopy=False), self.name)
        trials = [t for t in renumbered(own) if states is None or t.state in states]
        return copy.deepcopy(trials) if deepcopy else trials

    get_n_trials = BaseStorage.get_n_trials
    get_best_trial = BaseStorage.get_best_trial
