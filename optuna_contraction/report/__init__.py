"""What a stored study says, rebuilt without writing to it."""

from optuna_contraction.report.contraction import Contraction, Reopening, Stage, get_contraction

__all__ = ["Contraction", "Reopening", "Stage", "get_contraction"]
