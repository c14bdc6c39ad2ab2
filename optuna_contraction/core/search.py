"""The core's entry point: a request in, a proposal out."""

from __future__ import annotations

import numpy as np

from optuna_contraction.core.adaptive import AdaptivePolicy
from optuna_contraction.core.decisions import Proposal
from optuna_contraction.core.options import Options
from optuna_contraction.core.paper import PaperPolicy
from optuna_contraction.core.region import CutCache
from optuna_contraction.core.request import Request
from optuna_contraction.core.untried import startup_point

POLICIES: dict[str, type[AdaptivePolicy] | type[PaperPolicy]] = {
    "adaptive": AdaptivePolicy,
    "paper": PaperPolicy,
}


def propose(request: Request, options: Options, cuts: CutCache) -> Proposal:
    """Chooses a point. ``cuts`` is only a cache: an empty one gives the same result."""
    seen = request.seen
    policy = POLICIES[options.method](options)
    n_startup = options.n_startup_trials
    if n_startup is None:
        n_startup = policy.n_startup(seen.domain.dim)
    if len(seen) < n_startup or np.count_nonzero(seen.measured) < 1 or len(seen) < 2:
        return Proposal(startup_point(request), "startup")
    return policy.propose(request, cuts.chain(seen, request.ledger))
