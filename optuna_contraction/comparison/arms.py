"""A storage as one isolated arm of an InterleavedSampler sees it."""

from __future__ import annotations

import copy
from collections.abc import Container
from dataclasses import dataclass
from typing import Any

from optuna.storages import BaseStorage
from optuna.trial import FrozenTrial, TrialState

from optuna_contraction.study.seats import own_trials, renumbered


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
