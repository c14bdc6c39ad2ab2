"""What a proposal decided. Stored with its trial, so that nothing has to be replayed."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Literal

from optuna_contraction.core.arrays import Floats
from optuna_contraction.core.gp.models import Fit, Models
from optuna_contraction.core.sets.cut import Boundary, Cut
from optuna_contraction.core.sets.region import ROOT
from optuna_contraction.core.space.observations import Observations

Kind = Literal["startup", "farthest", "improvement", "minimiser", "audit", "fallback"]


@dataclass(frozen=True, eq=False)
class Decision:
    """A new fit for one level, the cut made from it if any, and the chain after it.

    ``revision`` counts changes of the chain. Every worker follows the highest revision, and
    among equals the lowest trial number, so that two simultaneous cuts end in one chain.
    """

    revision: int
    chain: tuple[int, ...]
    level: int
    fit: Fit
    boundary: Boundary | None = None


@dataclass(frozen=True, eq=False)
class Proposal:
    """A point, how it was chosen, and the level that it searched."""

    point: Floats
    kind: Kind
    level: int = ROOT
    decision: Decision | None = None


@dataclass
class Ledger:
    """The stored proposals for one search space and one set of options, added in any order."""

    kinds: dict[int, Kind] = field(default_factory=dict)
    per_kind: Counter[Kind] = field(default_factory=Counter)
    per_level: Counter[int] = field(default_factory=Counter)
    cuts: dict[int, Decision] = field(default_factory=dict)
    rivals: dict[int, list[int]] = field(default_factory=dict)  # Each one's trials, by its level.
    last_rival: tuple[int, int] = (-1, ROOT)  # The highest of those trials, and its level.
    n_rival_trials: int = 0
    revision: int = 0
    _revisions: dict[int, tuple[int, tuple[int, ...]]] = field(default_factory=dict)
    _fits: dict[int, tuple[int, Fit]] = field(default_factory=dict)

    def add(self, number: int, proposal: Proposal) -> None:
        self.kinds[number] = proposal.kind
        self.per_kind[proposal.kind] += 1
        if proposal.kind != "startup":
            self.per_level[proposal.level] += 1
        if proposal.level < ROOT:
            self.rivals.setdefault(proposal.level, []).append(number)
            self.last_rival = max(self.last_rival, (number, proposal.level))
            self.n_rival_trials += 1
        decision = proposal.decision
        if decision is None:
            return
        self.revision = max(self.revision, decision.revision)
        claim = number, decision.chain
        self._revisions[decision.revision] = min(
            claim, self._revisions.get(decision.revision, claim)
        )
        if decision.boundary is not None:
            self.cuts[number] = decision
        if number > self._fits.get(decision.level, (-1, None))[0]:
            self._fits[decision.level] = number, decision.fit

    @property
    def chain(self) -> tuple[int, ...]:
        return self._revisions[self.revision][1] if self._revisions else ()

    def chains(self) -> list[tuple[int, tuple[int, ...]]]:
        """Every chain that has been in force, with the trial that decided it."""
        return [self._revisions[revision] for revision in sorted(self._revisions)]

    def fit(self, level: int) -> Fit | None:
        """The newest fit for a level. A new level starts with the fit that cut it."""
        if level in self._fits:
            return self._fits[level][1]
        return self.cuts[level].fit if level in self.cuts else None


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
