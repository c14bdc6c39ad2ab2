"""What a stored study says, rebuilt without writing to it."""

from optuna_contraction.report.contraction import Contraction, get_contraction
from optuna_contraction.report.stages import Reopening, Stage

__all__ = ["Contraction", "Reopening", "Stage", "get_contraction"]
