"""A study's objectives as a report names them."""

import numbers
from dataclasses import dataclass

from optuna.study import Study

from optuna_contraction.study.direction import Signs, signs_of


@dataclass(frozen=True)
class Objectives:
    signs: Signs
    names: tuple[str, ...]

    @classmethod
    def of(cls, study: Study) -> Objectives:
        signs = signs_of(study)
        return cls(
            signs, tuple(study.metric_names or (f"objective {j}" for j in range(len(signs))))
        )

    @property
    def several(self) -> bool:
        return len(self.signs) > 1

    def index(self, objective: int | str) -> int:
        """Of an objective given by its index or its metric name."""
        if isinstance(objective, str) and objective in self.names:
            return self.names.index(objective)
        if isinstance(objective, numbers.Integral) and 0 <= objective < len(self.names):
            return int(objective)
        raise ValueError(
            f"An objective is an index below {len(self.names)} or one of {list(self.names)}, but "
            f"got {objective!r}."
        )

    def require_one(self, member: str, instead: str) -> None:
        if self.several:
            raise ValueError(
                f"`{member}` needs one objective, and this study has {len(self.signs)}. "
                f"Use {instead}."
            )
