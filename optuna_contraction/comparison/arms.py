"""A storage as one isolated arm of an InterleavedSampler sees it."""

import copy
import time
from collections.abc import Container
from dataclasses import dataclass, field
from typing import Any

from optuna.storages import BaseStorage
from optuna.trial import FrozenTrial, TrialState

from optuna_contraction.study.record import digest
from optuna_contraction.study.seats import SEAT_KEY, own_trials, renumbered


@dataclass(frozen=True)
class ArmStorage:
    """Passes everything to the real storage, but has only one arm's trials and study attributes.

    Attributes:
        delays: The seconds of each look at the trials, which is far slower here than in a study.
    """

    storage: BaseStorage
    name: str
    delays: list[float] = field(default_factory=list, compare=False)

    def __getattr__(self, attribute: str) -> Any:
        return getattr(object.__getattribute__(self, "storage"), attribute)

    def get_all_trials(
        self, study_id: int, deepcopy: bool = True, states: Container[TrialState] | None = None
    ) -> list[FrozenTrial]:
        start = time.perf_counter()
        own = own_trials(self.storage.get_all_trials(study_id, deepcopy=False), self.name)
        trials = [t for t in renumbered(own) if states is None or t.state in states]
        self.delays.append(time.perf_counter() - start)
        return copy.deepcopy(trials) if deepcopy else trials

    def set_study_system_attr(self, study_id: int, key: str, value: Any) -> None:
        self.storage.set_study_system_attr(study_id, self._prefix + key, value)

    def get_study_system_attrs(self, study_id: int) -> dict[str, Any]:
        """The arm's own, over the common ones, among which earlier releases stored them."""
        stored, prefix = self.storage.get_study_system_attrs(study_id), self._prefix
        return stored | {
            k.removeprefix(prefix): v for k, v in stored.items() if k.startswith(prefix)
        }

    @property
    def _prefix(self) -> str:
        return f"{SEAT_KEY}:{digest(self.name)}:"

    get_n_trials = BaseStorage.get_n_trials
    get_best_trial = BaseStorage.get_best_trial
