"""An Ax experiment as a list of Optuna trials, one per arm, with a minimised value."""

from __future__ import annotations

import json
import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

from ax.core.data import Data
from ax.core.experiment import Experiment
from ax.core.types import ComparisonOp
from ax.exceptions.core import UnsupportedError
from optuna.trial import FrozenTrial, TrialState

from optuna_contraction.ax._space import AxSpace
from optuna_contraction.study import _optuna, record

Curves = Mapping[str, dict[float, float]]  # By metric, then by step.


def as_trials(experiment: Experiment, data: Data, space: AxSpace) -> list[FrozenTrial]:
    config = experiment.optimization_config
    if config is None or config.objective.is_multi_objective:
        raise UnsupportedError(
            "ContractionNode needs exactly one objective. Use a weighted sum of the metrics, or "
            "turn all but one into outcome constraints."
        )
    for constraint in config.outcome_constraints:
        if constraint.relative:
            raise UnsupportedError(f"ContractionNode needs an absolute bound in {constraint}.")
    sign = -1.0  # Ax maximises the weighted sum.
    curves = _curves(data)
    trials: list[FrozenTrial] = []
    for index, trial in sorted(experiment.trials.items()):
        abandoned = {arm.name for arm in trial.abandoned_arms}
        for arm in trial.arms:
            metrics = curves[index, arm.name]
            value = sign * _last(metrics, config.objective.metric_weights)
            state = TrialState.FAIL
            if not trial.status.is_terminal and arm.name not in abandoned:
                state = TrialState.RUNNING
            elif trial.status.is_early_stopped:
                state = TrialState.PRUNED
            elif trial.status.is_completed and arm.name not in abandoned and not math.isnan(value):
                state = TrialState.COMPLETE
            margins = [
                (_last(metrics, c.metric_weights) - c.bound)
                * (1 if c.op == ComparisonOp.LEQ else -1)
                for c in config.outcome_constraints
            ]
            frozen = frozen_trial(len(trials), space, arm.parameters, _stored_record(trial, arm))
            frozen.state = state
            frozen.value = value if state == TrialState.COMPLETE else None
            (metric, weight), *others = config.objective.metric_weights
            steps = {} if others else metrics.get(metric, {})
            frozen.intermediate_values = {
                round(step * 1000): sign * weight * mean
                for step, mean in steps.items()
                if math.isfinite(step)
            }
            _optuna.attach_constraints(frozen, margins)
            trials.append(frozen)
    return trials


def frozen_trial(
    number: int, space: AxSpace, parameters: Mapping[str, Any], stored: Any
) -> FrozenTrial:
    """A running trial at an arm's parameters."""
    given = {name: value for name, value in parameters.items() if value is not None}
    params = space.to_params(space.active({**space.backfill, **given}))
    return FrozenTrial(
        number=number,
        trial_id=number,
        state=TrialState.RUNNING,
        value=None,
        datetime_start=None,
        datetime_complete=None,
        params=params,
        distributions={name: space.distributions[name] for name in params},
        user_attrs={},
        system_attrs={} if stored is None else {record.KEY: stored},
        intermediate_values={},
    )


def _curves(data: Data) -> dict[tuple[int, str], dict[str, dict[float, float]]]:
    curves: dict[tuple[int, str], dict[str, dict[float, float]]] = defaultdict(dict)
    for row in data.full_df.itertuples():
        step = getattr(row, "step", math.nan)
        curve = curves[int(row.trial_index), row.arm_name].setdefault(row.metric_signature, {})
        curve[math.inf if step is None or math.isnan(step) else step] = float(row.mean)
    return curves


def _last(metrics: Curves, weights: Iterable[tuple[str, float]]) -> float:
    """The weighted sum of the metrics' last readings; NaN if one is missing."""
    return sum(
        weight * metrics[name][max(metrics[name])] if name in metrics else math.nan
        for name, weight in weights
    )


def _stored_record(trial: Any, arm: Any) -> Any:
    for run in trial.generator_runs:
        metadata = (run.candidate_metadata_by_arm_signature or {}).get(arm.signature) or {}
        if record.KEY in metadata:
            try:
                return json.loads(metadata[record.KEY])
            except (TypeError, ValueError):
                return metadata[record.KEY]  # The history reports it as unreadable.
    return None
