"""Which arm of an InterleavedSampler a trial belongs to, and its number within that arm.

An arm's trials are numbered 0, 1, 2, ... as if it ran alone, because samplers derive seeds and
generations from trial numbers.
"""

import copy
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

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
    taken = 0  # Turns of this arm that another has had, before the arms were changed.
    for trial in reversed(trials):
        seat = seat_of(trial) if trial.number < number else None
        if seat is not None and seat.name == name:
            return Seat(name, seat.number + 1 + (number - trial.number - 1) // n_arms - taken)
        taken += seat is not None and (number - trial.number) % n_arms == 0
    return Seat(name, number // n_arms - taken)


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
