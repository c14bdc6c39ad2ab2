"""Everything that one proposal depends on."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from optuna_contraction.core.arrays import Floats, stream
from optuna_contraction.core.proposals.ledger import Ledger
from optuna_contraction.core.space.observations import Observations


@dataclass(frozen=True, eq=False)
class Request:
    """A request for the point of trial ``number``.

    Attributes:
        pending: Points under evaluation, NaN where inactive.
        n_racing: Earlier trials that may be choosing their points at this very moment.
        n_overdue: How many of ``pending``, the first, are so old that their workers may be dead.
    """

    seen: Observations
    ledger: Ledger
    pending: Floats
    seed: int
    number: int
    n_racing: int = 0
    n_overdue: int = 0

    @cached_property
    def rng(self) -> np.random.Generator:
        return stream(self.seed, "proposal", self.number)

    @cached_property
    def pending_features(self) -> Floats:
        return self.seen.domain.embed_observed(self.pending)

    @cached_property
    def taken(self) -> Floats:
        """The features of every point that must not be proposed again."""
        return np.vstack(
            [self.seen.features.compress(~self.seen.outdated, 0), self.pending_features]
        )
