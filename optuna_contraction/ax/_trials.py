"""An Ax experiment as a list of Optuna trials, one per arm, with minimised values."""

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
from optuna_contraction.core.space.dominance import MAX_OBJECTIVES
from optuna_contraction.study import _optuna, record

Curves = Mapping[str, dict[float, float]]  # By metric, then by step.
Weights = list[tuple[str, float]]  # Of metrics.


def objectives_of(experiment: Experiment) -> list[Weights]:
    """Ax maximises each of these weighted sums."""
    config = experiment.optimization_config
    if config is None:
        raise UnsupportedError("ContractionNode needs an objective: call `configure_optimization`.")
    signatures = config.objective.metric_name_to_signature
    sums = [[(signatures[name], w) for name, w in own] for own in config.objective._parsed[1]]
    if len(sums) > MAX_OBJECTIVES:
        raise UnsupportedError(
            f"ContractionNode handles at most {MAX_OBJECTIVES} objectives, and this experiment has "
            f"{len(sums)}. Use weighted sums of the metrics, or turn some into outcome constraints."
        )
    return sums


def thresholds_of(experiment: Experiment) -> tuple[float, ...]:
    """Each objective's minimised threshold, NaN where it has none. Empty if none has."""
    bounds: dict[str, float] = {}
    for threshold in getattr(experiment.optimization_config, "objective_thresholds", ()):
        if threshold.relative:
            raise UnsupportedError(f"ContractionNode needs an absolute bound in {threshold}.")
        bounds |= {metric: threshold.bound / w for metric, w in threshold.metric_weights}
    sums = objectives_of(experiment) if bounds else []
    return tuple(-sum(w * bounds.get(metric, math.nan) for metric, w in own) for own in sums)


def as_trials(experiment: Experiment, data: Data, space: AxSpace) -> list[FrozenTrial]:
    config, objectives = experiment.optimization_config, objectives_of(experiment)
    assert config is not None
    for constraint in config.outcome_constraints:
        if constraint.relative:
            raise UnsupportedError(f"ContractionNode needs an absolute bound in {constraint}.")
    curves = _curves(data)
    trials: list[FrozenTrial] = []
    for index, trial in sorted(experiment.trials.items()):
        abandoned = {arm.name for arm in trial.abandoned_arms}
        for arm in trial.arms:
            metrics = curves[index, arm.name]
            values = [-_last(metrics, weights) for weights in objectives]
            done = trial.status.is_completed and not any(map(math.isnan, values))
            state = TrialState.FAIL
            if not trial.status.is_terminal and arm.name not in abandoned:
                state = TrialState.RUNNING
            elif trial.status.is_early_stopped:
                state = TrialState.PRUNED
            elif done and arm.name not in abandoned:
                state = TrialState.COMPLETE
            margins = [
                (_last(metrics, c.metric_weights) - c.bound)
                * (1 if c.op == ComparisonOp.LEQ else -1)
                for c in config.outcome_constraints
            ]
            frozen = frozen_trial(len(trials), space, arm.parameters, _stored_record(trial, arm))
            frozen.state = state
            frozen.values = values if state == TrialState.COMPLETE else None
            (metric, weight), *others = config.objective.metric_weights
            steps = {} if others else metrics.get(metric, {})
            frozen.intermediate_values = {
                round(step * 1000): -weight * mean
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
            except TypeError, ValueError:
                return metadata[record.KEY]  # The history reports it as unreadable.
    return None
