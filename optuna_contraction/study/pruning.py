"""Forecasts the final value of a pruned trial from its last intermediate value."""

from __future__ import annotations

import bisect
import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from optuna.trial import FrozenTrial, TrialState

from optuna_contraction.core.arrays import Floats

_N_CURVES = 30


class Forecaster:
    """Compares pruned trials with the newest completed ones at the same step.

    A trial that was two standard deviations behind them when it was pruned is taken to end two
    behind. So intermediate values need not be in the objective's units.
    """

    def __init__(self, sign: float) -> None:
        self._sign = sign
        self._curves: list[FrozenTrial] = []
        self._pruned: dict[int, dict[int, float]] = defaultdict(dict)  # By step, then number.

    def add(self, trial: FrozenTrial) -> None:
        if trial.last_step is None:
            return
        if trial.state == TrialState.PRUNED:
            self._pruned[trial.last_step][trial.number] = trial.intermediate_values[trial.last_step]
        elif trial.state == TrialState.COMPLETE and math.isfinite(trial.value or 0.0):
            bisect.insort(self._curves, trial, key=lambda t: t.number)
            del self._curves[:-_N_CURVES]

    def forecasts(self) -> Iterator[tuple[list[int], Floats]]:
        """Yields trial numbers with their minimised forecasts, NaN where there is none."""
        for step, last_values in self._pruned.items():
            pairs = [(t.intermediate_values.get(step, math.nan), t.value) for t in self._curves]
            known = np.array([p for p in pairs if math.isfinite(p[0])], dtype=float)
            forecasts = np.full(len(last_values), math.nan)
            if len(known) > 1 and np.ptp(known[:, 0]) > 0:
                (then, finally_), (sd_then, sd_finally) = known.mean(axis=0), known.std(axis=0)
                behind = (np.array(list(last_values.values())) - then) / sd_then
                forecasts = self._sign * (finally_ + behind * sd_finally)
            yield list(last_values), np.where(np.abs(forecasts) < 1e300, forecasts, math.nan)
