"""Searches the branches of a choice between models one by one, and shares the trials among them.

One model of all branches is unsure mostly of the one with most parameters, and spends the trials
there, whichever is best. Its priors and its steps also suit the sum of all parameters, which is far
more than any trial has.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from optuna_contraction.core.arrays import Floats, Ints
from optuna_contraction.core.policies.adaptive import tuning
from optuna_contraction.core.policies.adaptive.opening import lacks_middle
from optuna_contraction.core.policies.adaptive.retreat import retreat
from optuna_contraction.core.proposals.ledger import Ledger, Proposal
from optuna_contraction.core.proposals.request import Request
from optuna_contraction.core.proposals.untried import startup_point
from optuna_contraction.core.space.branches import Branch, branches_of


def branches_in_turn(request: Request) -> list[Branch]:
    """Those to search on their own before the whole space is, the most deserving first.

    First come the branches that are short of their share, and then the others by their promise.
    Once the study has trials enough for a cut, the main search takes the best trial's branch
    over, and any other gets no more trials than that.
    """
    seen, domain = request.seen, request.seen.domain
    if seen.n_objectives > 1 or domain.bounds or domain.linear or domain.pinned:
        return []
    branches = branches_of(domain)
    if not branches:
        return []
    tried = np.vstack([seen.points[seen.current], request.pending])
    counts = np.array([np.count_nonzero(branch.holds(tried)) for branch in branches])
    shared = tuning.APART_SHARE * min(len(tried), tuning.APART_OPENING)
    shared = max(shared, tuning.CHOICE_SHARE * len(tried))
    due = np.clip(int(shared / len(branches)), tuning.BRANCH_KNOWN, tuning.PER_BRANCH)
    order = np.lexsort((-_log_promise(request, branches, counts), np.minimum(counts, due)))
    enough, chosen = tuning.FULL_STAGE(domain.dim), []
    for k in order:
        if len(tried) >= enough and branches[k].holds(seen.points[[seen.best]])[0]:
            break
        if counts[k] < enough:
            chosen.append(branches[k])
    return chosen


def _log_promise(request: Request, branches: Sequence[Branch], counts: Ints) -> Floats:
    """The expected gain on the best value, if each branch's gain on its own best is exponential.

    The mean of that gain is a share of the way from its lower quartile to its best. It rises with
    the number of its axes, and falls with that of its trials. By the median, a branch in which
    most trainings diverge would promise most.
    """
    seen = request.seen
    bests, spreads = np.full(len(branches), np.inf), np.zeros(len(branches))
    for k, branch in enumerate(branches):
        # Halved, so that no difference overflows.
        values = np.sort(seen.ranks[branch.holds(seen.points) & seen.eligible]) / 2
        if len(values):
            bests[k] = values[0]
        if len(values) > 1:
            spreads[k] = values[max(len(values) // 4, 1)] - values[0]
    known = spreads > 0
    if not known.any():
        return -np.where(bests == bests.min(), counts, np.inf)
    usual = np.log(spreads[known]).mean()
    logs = np.log(spreads, where=known, out=np.full(len(branches), usual))
    logs += tuning.POOLED * (usual - logs)
    dims = np.array([max(len(branch.axes), 1) for branch in branches])
    logs += np.log(tuning.BRANCH_GAIN * np.sqrt(dims / np.maximum(counts, 1)))
    with np.errstate(over="ignore"):
        return np.asarray(logs - (bests - bests.min()) / np.maximum(np.exp(logs), 1e-300))


def narrowed(request: Request, branch: Branch) -> Request:
    """The request as it would be in a study of the branch alone that has stored no fit."""
    seen, ledger = branch.view(request.seen), Ledger()
    for number, point in zip(seen.numbers.tolist(), seen.points, strict=True):
        ledger.add(number, Proposal(point, request.ledger.kinds.get(number, "startup")))
    own = branch.holds(request.pending)
    pending, n_overdue = branch.lowered(request.pending[own]), int(own[: request.n_overdue].sum())
    return replace(request, seen=seen, ledger=ledger, pending=pending, n_overdue=n_overdue)


def opening_point(own: Request) -> Floats | None:
    """A branch starts as a study does. Its first trial only showed which parameters it has."""
    seen = own.seen
    if len(seen) >= tuning.N_STARTUP and seen.measured.any():
        return None
    point = retreat(own)
    if point is not None:
        return point
    return startup_point(own, tuning.FIRST_SPREAD if lacks_middle(own) else tuning.STARTUP_SPREAD)
