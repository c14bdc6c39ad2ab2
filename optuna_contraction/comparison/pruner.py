"""InterleavedPruner: each arm of an InterleavedSampler is pruned against its own trials."""

import copy
from typing import Any

from optuna.pruners import BasePruner, NopPruner, ThresholdPruner
from optuna.study import Study
from optuna.trial import FrozenTrial

from optuna_contraction.comparison.arms import ArmStorage
from optuna_contraction.study import _optuna, seats


class InterleavedPruner(BasePruner):
    """Gives each isolated arm a copy of ``pruner`` that sees the arm's trials alone.

    One pruner for all arms stops the trials of whichever is behind, and so widens any early lead.
    A trial of no isolated arm is judged against all trials.
    """

    __module__ = "optuna_contraction"  # The name that pickles store.

    def __init__(self, pruner: BasePruner) -> None:
        if not isinstance(pruner, BasePruner):
            raise ValueError(f"`pruner` must be a pruner object, but got {pruner!r}.")
        self._pruner = copy.deepcopy(pruner)
        self._copies: dict[str | None, BasePruner] = {}  # Hyperband's learns its number of steps.

    def __getstate__(self) -> dict[str, Any]:
        """The plain argument, the arms' copies, and whatever a subclass or a user has added."""
        attributes = dict(vars(self))
        own = {name: attributes.pop(f"_{name}") for name in ("pruner", "copies")}
        return {**own, "attributes": attributes}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state["attributes"], _pruner=state["pruner"], _copies=state["copies"])

    def prune(self, study: Study, trial: FrozenTrial) -> bool:
        seat = seats.seat_of(trial)
        name = None if seat is None else seat.name
        if name not in self._copies:
            self._copies.setdefault(name, copy.deepcopy(self._pruner))
        if seat is not None:
            study = _optuna.on_storage(study, ArmStorage(_optuna.storage(study), seat.name))
            trial = seats.with_number(trial, seat.number)
        return self._copies[name].prune(study, trial)


def joins_arms(pruner: BasePruner) -> bool:
    """Whether it may judge one arm's trial by another arm's."""
    return not isinstance(pruner, InterleavedPruner | NopPruner | ThresholdPruner)
