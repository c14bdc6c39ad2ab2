"""Samplers side by side in one study."""

from optuna_contraction.comparison.interleaved import InterleavedSampler
from optuna_contraction.comparison.pruner import InterleavedPruner
from optuna_contraction.comparison.runs import Comparison, ComparisonRow, compare

__all__ = ["Comparison", "ComparisonRow", "InterleavedPruner", "InterleavedSampler", "compare"]
