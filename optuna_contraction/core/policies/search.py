"""The core's entry point: a request in, a proposal out."""

from dataclasses import replace

import numpy as np

from optuna_contraction.core.policies.adaptive.policy import AdaptivePolicy
from optuna_contraction.core.policies.options import Options
from optuna_contraction.core.policies.paper import PaperPolicy
from optuna_contraction.core.proposals.ledger import CutCache, Proposal
from optuna_contraction.core.proposals.request import Request

POLICIES: dict[str, type[AdaptivePolicy] | type[PaperPolicy]] = {
    "adaptive": AdaptivePolicy,
    "paper": PaperPolicy,
}


def propose(request: Request, options: Options, cuts: CutCache) -> Proposal:
    """Chooses a point. ``cuts`` is only a cache: an empty one gives the same result."""
    if not request.seen.measured.any():
        request = replace(request, seen=replace(request.seen, provisional=True))
    seen = request.seen
    policy = POLICIES[options.method](options)
    n_startup = options.n_startup_trials
    if n_startup is None:
        n_startup = policy.n_startup(seen.domain.dim)
    if len(seen) < n_startup or np.count_nonzero(seen.measured) < 1 or len(seen) < 2:
        return Proposal(policy.startup(request), "startup")
    return policy.propose(request, cuts.chain(seen, request.ledger))
