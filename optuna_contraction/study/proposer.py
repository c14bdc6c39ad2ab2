"""Turns a table into the next trial's parameters and record, for Optuna and Ax alike."""

import secrets
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from optuna_contraction.core.policies import search
from optuna_contraction.core.policies.options import OptionError, Options, checked_integer
from optuna_contraction.core.proposals.ledger import Proposal
from optuna_contraction.core.proposals.request import Request
from optuna_contraction.core.proposals.untried import NoValidPointError, anywhere
from optuna_contraction.study import record
from optuna_contraction.study.checksums import checksums
from optuna_contraction.study.table import Table

_RACE_WINDOW = 16  # An older trial that has no point yet is a dead worker's, not a rival's.
_OVERDUE = 4  # Later trials per worker, after which a running one no longer holds others back.


class FallbackWarning(RuntimeWarning):
    """The model failed numerically, and a random point was proposed instead."""


@dataclass(frozen=True)
class Suggestion:
    """Parameters, the record to store with them, and how many cuts their set lies within."""

    params: dict[str, Any]
    record: dict[str, Any]
    kind: str
    stage: int


class Proposer:
    def __init__(self, seed: int | None, options: Options) -> None:
        self.seed = secrets.randbits(63) if seed is None else checked_integer("seed", seed, 0)
        self.options = options
        self._digest = record.digest(options.description())
        self._warned = False

    def suggest(
        self,
        table: Table,
        number: int,
        fixed: Mapping[str, Any],
        linear: tuple[tuple[float, ...], ...] = (),
        thresholds: tuple[float, ...] = (),
    ) -> Suggestion:
        """Proposes for trial ``number``, around the ``fixed`` parameters."""
        seen = replace(table.seen, thresholds=thresholds) if thresholds else table.seen
        if fixed or linear:
            point = np.clip(table.space.encode([fixed])[0], 0, 1)
            pinned = tuple((j, x) for j, x in enumerate(point.tolist()) if not np.isnan(x))
            seen = replace(seen, domain=replace(seen.domain, pinned=pinned, linear=linear))
        n_racing = sum(
            number - _RACE_WINDOW <= trial.number < number
            and trial.number not in table.records
            and not trial.params
            for trial in table.running
        )
        ledger = table.ledger(self._digest)
        oldest = number - _OVERDUE * len(table.running)
        n_overdue = sum(trial.number < oldest and bool(trial.params) for trial in table.running)
        request = Request(
            seen, ledger, table.pending(number), self.seed, number, n_racing, n_overdue
        )
        try:
            return self._suggestion(
                table, request, search.propose(request, self.options, table.cuts)
            )
        except OptionError, NoValidPointError:
            raise
        except (ArithmeticError, ValueError, np.linalg.LinAlgError) as error:
            if not self._warned:
                self._warned = True
                warnings.warn(
                    f"The contraction model failed at trial {number} ({error!r}). Such trials "
                    "get a random point. This is a bug: please report it.",
                    FallbackWarning,
                    stacklevel=2,
                )
            return self._suggestion(table, request, Proposal(anywhere(request), "fallback"))

    def _suggestion(self, table: Table, request: Request, proposal: Proposal) -> Suggestion:
        method = self.options.method
        decision = proposal.decision
        sums = () if decision is None else checksums(table.seen, decision.fit.training)
        data = record.dump(
            record.Record(request.number, table.digest, self._digest, method, proposal, sums)
        )
        record.load(data)  # Never store what could not be read back, such as a NaN.
        chain = request.ledger.chain if proposal.decision is None else proposal.decision.chain
        stage = chain.index(proposal.level) + 1 if proposal.level in chain else 0
        return Suggestion(table.space.decode(proposal.point), data, proposal.kind, stage)
