"""Forecasts the final value of a pruned trial from its last intermediate value."""

import bisect
import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from optuna.trial import FrozenTrial, TrialState
from scipy.stats import rankdata

from optuna_contraction.core.arrays import Floats

_N_CURVES = 30
_DOUBTFUL = 30  # Trials, all pruned at one step, after which the other direction is seldom tried.
_CUSTOM, _SURVIVAL = 1.0, 2.0  # As t statistics: what the study's direction and the pruner count.


class Forecaster:
    """Compares pruned trials with the newest completed ones at the same step.

    A trial that was two standard deviations behind them when it was pruned is taken to end two
    behind. So intermediate values need not be in the objective's units, nor in its direction.
    Until a trial completes, those that came furthest stand in, with their last values.
    """

    def __init__(self, sign: float) -> None:
        self._sign = sign
        self._completed: list[FrozenTrial] = []
        self._furthest: list[FrozenTrial] = []
        self._pruned: dict[int, dict[int, float]] = defaultdict(dict)  # By step, then number.

    def add(self, trial: FrozenTrial) -> None:
        if trial.last_step is None:
            return
        if trial.state == TrialState.PRUNED:
            self._pruned[trial.last_step][trial.number] = _last(trial)
            if math.isfinite(_last(trial)):
                bisect.insort(self._furthest, trial, key=lambda t: (t.last_step, t.number))
                del self._furthest[:-_N_CURVES]
        elif trial.state == TrialState.COMPLETE and math.isfinite(trial.value or 0.0):
            bisect.insort(self._completed, trial, key=lambda t: t.number)
            del self._completed[:-_N_CURVES]

    def forecasts(self) -> Iterator[tuple[list[int], Floats]]:
        """Yields trial numbers with their minimised forecasts, NaN where there is none."""
        if not self._pruned:
            return
        curves = self._completed or [
            trial for trial in self._furthest if trial.last_step == self._furthest[-1].last_step
        ]
        orientation = self._orientation(curves)
        finals = np.array([self._sign * (t.value or 0.0) for t in self._completed])
        if not self._completed:
            finals = orientation * np.array([_last(trial) for trial in curves])
        for step, last_values in self._pruned.items():
            then = _at(curves, step)
            known = np.isfinite(then)
            forecasts = np.full(len(last_values), math.nan)
            if known.any():
                then, ends = then[known], finals[known]
                scale = ends.std() / then.std() if np.ptp(then) > 0 else 1.0
                behind = orientation * (np.array(list(last_values.values())) - then.mean())
                forecasts = ends.mean() + scale * behind
            yield list(last_values), np.where(np.abs(forecasts) < 1e300, forecasts, math.nan)

    def _orientation(self, curves: list[FrozenTrial]) -> float:
        """1 if low intermediate values are the good ones, else -1.

        The completed trials' ends decide. Failing them the pruner does, and then the direction.
        """
        if not self._completed and len(self._pruned) == 1:
            # Nothing tells. If the direction is wrong, only a turn the other way can end that.
            count = sum(map(len, self._pruned.values()))
            return -self._sign if count % (3 if count < _DOUBTFUL else 10) == 0 else self._sign
        evidence = _CUSTOM * self._sign + _SURVIVAL * self._survival(curves)
        pairs = np.array([(_last(t), self._sign * (t.value or 0.0)) for t in self._completed])
        pairs = pairs[np.isfinite(pairs[:, 0])] if len(pairs) else pairs
        if len(pairs) > 2 and (pairs != pairs[0]).any(axis=0).all():
            r = float(np.corrcoef(rankdata(pairs, axis=0).T)[0, 1])
            evidence += r * math.sqrt((len(pairs) - 2) / (1.05 - r * r))
        return math.copysign(1.0, evidence)

    def _survival(self, curves: list[FrozenTrial]) -> float:
        """From 1, if the ``curves`` were always below the trials that were stopped, to -1."""
        balance, count = 0.0, 0
        for step, last_values in sorted(self._pruned.items()):
            then = _at([t for t in curves if t.number not in last_values], step)
            signs = np.sign(np.array(list(last_values.values()))[:, None] - then)
            balance += float(np.nansum(signs))
            count += int(np.isfinite(signs).sum())
        return balance / max(count, 1)


def _last(trial: FrozenTrial) -> float:
    assert trial.last_step is not None
    return trial.intermediate_values[trial.last_step]


def _at(curves: list[FrozenTrial], step: int) -> Floats:
    return np.array([trial.intermediate_values.get(step, math.nan) for trial in curves])
