"""The nested sets D(k+1) = {x in D(k): Af(x) <= u}, rebuilt from stored cuts."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from optuna_contraction.core.arrays import Floats, Ints, Mask
from optuna_contraction.core.decisions import ROOT, Boundary, Ledger
from optuna_contraction.core.domain import Domain
from optuna_contraction.core.models import Models
from optuna_contraction.core.observations import Observations

_BLOCK = 2048  # Points per prediction, which bounds the memory that one takes.


class Cut:
    """The points that one stored fit keeps. Named by the trial that made it."""

    def __init__(self, number: int, models: Models, boundary: Boundary) -> None:
        self.number = number
        self.models = models
        self.boundary = boundary
        self._verdicts = np.zeros(0, dtype=np.int8)  # By trial number: 1 in, -1 out, 0 unknown.

    def excess(self, features: Floats) -> Floats:
        """How far each point is from being kept, on no particular scale; at most 0 if it is."""
        if len(features) > _BLOCK:
            starts = range(0, len(features), _BLOCK)
            return np.concatenate([self.excess(features[i : i + _BLOCK]) for i in starts])
        model, boundary = self.models.objective, self.boundary
        excess = model.mean(features) - boundary.threshold
        if boundary.reach is not None:
            z = model.whiten(features)
            beyond = np.einsum("ij,ij->i", z, z) / boundary.reach**2 - 1
            excess = np.maximum(excess, beyond * (abs(boundary.threshold) or 1.0))
        for source, gate in self.models.gates.items():
            excess = np.maximum(excess, gate.mean(features) - boundary.gate_thresholds[source])
        return excess

    def keeps(self, features: Floats) -> Mask:
        return self.excess(features) <= 0

    def keeps_rows(self, seen: Observations, rows: Ints) -> Mask:
        """``keeps`` for observations, each of which is judged only once."""
        missing = int(seen.numbers[-1]) + 1 - len(self._verdicts)
        if missing > 0:
            self._verdicts = np.pad(self._verdicts, (0, missing + 256))
        numbers = seen.numbers[rows]
        new = self._verdicts[numbers] == 0
        if new.any():
            self._verdicts[numbers[new]] = np.where(self.keeps(seen.features[rows[new]]), 1, -1)
        return np.asarray(self._verdicts[numbers] > 0)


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
        points = self.domain.snap(points)
        inside = self.domain.admits(points)
        features = self.domain.embed(points)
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


class CutCache:
    """Rebuilds each cut of the chain once: one factorisation per model."""

    def __init__(self) -> None:
        self._cuts: dict[int, Cut] = {}

    def chain(self, seen: Observations, ledger: Ledger) -> tuple[Cut, ...]:
        """The ledger's chain, less any cut whose record is missing."""
        cuts = {}
        for number in ledger.chain:
            decision = ledger.cuts.get(number)
            if number in self._cuts:
                cuts[number] = self._cuts[number]
            elif decision is not None and decision.boundary is not None:
                cuts[number] = Cut(number, Models(seen, decision.fit), decision.boundary)
        self._cuts = cuts
        return tuple(cuts.values())
