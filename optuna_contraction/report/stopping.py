"""StopCallback: ends a study once no gain worth having is plausible."""

import logging
import math
import numbers

from optuna.study import Study
from optuna.trial import FrozenTrial

from optuna_contraction.report.objectives import Objectives
from optuna_contraction.report.plausible import checked_level
from optuna_contraction.report.snapshot import Snapshot

_logger = logging.getLogger("optuna.contraction")  # Follows optuna.logging.set_verbosity.
_LEAST_INTERVAL, _GROWTH = 10, 8


class StopCallback:
    """A callback for ``study.optimize``, with any sampler. Give one to every worker.

    It looks after its first trial, and then whenever the study has grown by an eighth, or by ten
    trials if that is more. It writes nothing to the study.

    Args:
        tolerance: A gain of up to this much, in the objective's units, is not worth more trials.
        level: That of the plausible set whose ``best_case`` decides.
    """

    __module__ = "optuna_contraction"  # The name that pickles store.

    def __init__(self, tolerance: float, level: float = 0.9) -> None:
        real = isinstance(tolerance, numbers.Real) and not isinstance(tolerance, bool)
        if not real or not 0 < tolerance < math.inf:
            raise ValueError(f"`tolerance` must be a finite number above 0, but got {tolerance!r}.")
        self._tolerance, self._level = float(tolerance), checked_level(level)
        self._last_look: tuple[str, int] | None = None

    def __call__(self, study: Study, trial: FrozenTrial) -> None:
        Objectives.of(study).require_one("StopCallback", "`n_trials` or `timeout`")
        if self._last_look is not None:
            name, number = self._last_look
            interval = max(_LEAST_INTERVAL, number // _GROWTH)
            if name == study.study_name and abs(trial.number - number) < interval:
                return
        self._last_look = study.study_name, trial.number
        findings = Snapshot(study).findings
        gain = findings.gain(self._level)
        if gain <= self._tolerance:
            self._last_look = None
            _logger.info(
                f"Stopping after trial {trial.number}: at the level {self._level:g}, the best "
                f"value can improve by at most {gain:.3g}, to {findings.best_case(self._level):.6g}"
                f". That is within the tolerance of {self._tolerance:g}."
            )
            study.stop()
