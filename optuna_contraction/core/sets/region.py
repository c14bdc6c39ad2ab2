"""The nested sets D(k+1) = {x in D(k): Af(x) <= u}, rebuilt from stored cuts."""

from dataclasses import dataclass

import numpy as np

from optuna_contraction.core.arrays import Floats, Ints, Mask
from optuna_contraction.core.sets.cut import Cut
from optuna_contraction.core.space.domain import Domain
from optuna_contraction.core.space.observations import Observations

ROOT = -1  # The level of the whole space. Any other level is named by its cut's trial number.


@dataclass(frozen=True)
class Region:
    """The valid points that all ``cuts``, oldest first, keep."""

    domain: Domain
    cuts: tuple[Cut, ...] = ()

    @property
    def level(self) -> int:
        return self.cuts[-1].number if self.cuts else ROOT

    def contains(self, points: Floats) -> Mask:
        """Whether each point is inside, once snapped to the grid."""
        return self.domain.in_blocks(self._keeps, points) & self.domain.admits_snapped(points)

    def _keeps(self, features: Floats) -> Mask:
        inside = np.ones(len(features), dtype=bool)
        for cut in reversed(self.cuts):
            if not inside.any():
                break
            inside[inside] = cut.keeps(features[inside])
        return inside

    def members(self, seen: Observations) -> Ints:
        rows = np.flatnonzero(seen.current)
        for cut in reversed(self.cuts):
            rows = rows[cut.keeps_rows(seen, rows)]
        return rows
