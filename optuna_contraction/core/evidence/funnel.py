"""Whether the objective steepens toward its optimum, as the logarithm of an error does.

The fitted model can only compress high values. On the rim of a funnel it expects a rounded bottom,
far too high. Where the trials fit better with their high values stretched, that model is asked too.
"""

import math
from dataclasses import replace
from operator import itemgetter

import numpy as np

from optuna_contraction.core.arrays import stream
from optuna_contraction.core.evidence.overview import EFFORT, PRIORS, Overview
from optuna_contraction.core.gp.fitting import fit_flexible, nearest_prior
from optuna_contraction.core.gp.kernel import Hyperparameters
from optuna_contraction.core.gp.models import Targets
from optuna_contraction.core.gp.posterior import Data, Posterior
from optuna_contraction.core.gp.warp import Warp

_UNCOMPRESSED = 0.1  # A fit with a stronger warp than this has no use for the opposite.
_STRETCHES = (1.0, 2.0, 4.0, 8.0)  # The log of the warp's slope at the worst value.
_N_ROUNDS = 2
_PROOF = 3.0  # Nats.
_PRIORS = tuple(replace(prior, max_log_warp=0.0) for prior in PRIORS)


def as_funnel(overview: Overview) -> Overview | None:
    """With a stretching warp, if the evidence favours one."""
    fit, hyper = overview.models.fit, overview.model.hyper
    if hyper.warp > _UNCOMPRESSED:
        return None
    (data,) = Targets(overview.seen, fit.training).objectives()
    loss, best = min((_stretched(data, hyper, c) for c in _STRETCHES), key=itemgetter(0))
    if loss + _PROOF > Posterior(data, hyper, nearest_prior(PRIORS, hyper)).value:
        return None
    return Overview(overview.seen, replace(fit, objectives=(best,)))


def _stretched(data: Data, start: Hyperparameters, by: float) -> tuple[float, Hyperparameters]:
    """A fit, and its loss as a density of the unstretched values."""
    rate, rng = by / float(data.scaled_values.max()), stream(0, "funnel")
    warped = replace(data, values=Warp(0.0, 1.0, -rate)(data.scaled_values))
    hyper = replace(start, warp=0.0)
    for _ in range(_N_ROUNDS):
        hyper = fit_flexible(warped, [hyper], _PRIORS, EFFORT, 0, rng)
    loss = Posterior(warped, hyper, nearest_prior(PRIORS, hyper)).value
    loss += len(data.values) * math.log(Warp.of(warped.values, 0.0).spread)
    return loss - rate * float(np.sum(data.scaled_values)), replace(hyper, warp=-rate)
