"""An Optuna sampler that contracts the search space around the optimum."""

from optuna_contraction.comparison import Comparison, compare
from optuna_contraction.interleaved import InterleavedSampler
from optuna_contraction.proposer import FallbackWarning
from optuna_contraction.report import Contraction, get_contraction
from optuna_contraction.sampler import ContractionSampler

__all__ = [
    "Comparison",
    "Contraction",
    "ContractionSampler",
    "FallbackWarning",
    "InterleavedSampler",
    "compare",
    "get_contraction",
]
