"""The contraction method as a generation node for Ax. Import this before loading a saved one."""

try:
    import ax  # noqa: F401
except ImportError as error:
    raise ImportError(
        "ContractionNode needs Ax: install this package with its `ax` extra."
    ) from error

from optuna_contraction.ax._node import ContractionNode
from optuna_contraction.ax._report import get_contraction

__all__ = ["ContractionNode", "get_contraction"]
