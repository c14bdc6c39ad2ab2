"""An Optuna sampler that contracts the search space around the optimum."""

from optuna_contraction import _old_pickles
from optuna_contraction.comparison.interleaved import InterleavedSampler
from optuna_contraction.comparison.pruner import InterleavedPruner
from optuna_contraction.comparison.runs import Comparison, compare
from optuna_contraction.report.contraction import Contraction, get_contraction
from optuna_contraction.report.stopping import StopCallback
from optuna_contraction.sampler import ContractionSampler
from optuna_contraction.study.proposer import FallbackWarning

_old_pickles.provide_modules(InterleavedSampler)

__all__ = [
    "Comparison",
    "Contraction",
    "ContractionSampler",
    "FallbackWarning",
    "InterleavedPruner",
    "InterleavedSampler",
    "StopCallback",
    "compare",
    "get_contraction",
]
