"""ContractionSampler: the adapter between Optuna's hooks and the method."""

import logging
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from optuna.distributions import BaseDistribution
from optuna.samplers import BaseSampler
from optuna.study import Study
from optuna.trial import FrozenTrial, TrialState

from optuna_contraction import _old_pickles
from optuna_contraction.core.arrays import stream
from optuna_contraction.core.numerics import computing
from optuna_contraction.core.policies.adaptive import tuning
from optuna_contraction.core.policies.options import Options, Schedule
from optuna_contraction.study import _optuna, record
from optuna_contraction.study.cache import HistoryCache
from optuna_contraction.study.direction import check_count
from optuna_contraction.study.proposer import Proposer
from optuna_contraction.study.space import (
    check_size,
    nearest_parameter,
    parameter_at,
    survives_storage,
)

_logger = logging.getLogger("optuna.contraction")  # Follows optuna.logging.set_verbosity.
_STAGE, _KIND = "contraction_stage", "contraction_kind"  # User attributes, for the dashboard.


class ContractionSampler(BaseSampler):
    """Searches a shrinking set, cut down by a cross-validated Gaussian process.

    A proposal depends only on the arguments, the trial's number and the study's trials, so
    studies resume exactly and any number of workers can share one.

    Args:
        seed: Makes a sequential study repeatable. Workers may share a seed.
        method: ``"adaptive"``, or ``"paper"`` for Luo and Xu's algorithm as written.
        n_startup_trials: Finished trials needed before the model is used. By default 4;
            the paper's method takes more as the number of parameters grows.
        independent_sampler: Samples a parameter that no earlier trial has had.
        warn_independent_sampling: Whether to log that, once the model is in use.
        constraints_func: Returns a trial's constraint values, feasible at or below 0.
            ``Trial.set_constraint`` needs no argument here.
        percentile: c_k, in (0, 100): the share of the samples that cut k keeps. A number, a
            sequence whose last item repeats, or a function of k = 0, 1, ...
        confidence: t_k, in standard deviations of the model's error; given likewise.
        failure_probability: delta, in (0, 1). Sets t_k by the paper's union bound.
        omega: In (0, 1]. The error test is ``error_bound <= omega * |threshold - best|``.
        n_explore: m, the farthest points in each round.
        min_rounds: The least number of rounds between two cuts.
        max_contractions: K. After that many cuts it keeps sampling inside the last set.
        set_user_attrs: Whether each trial gets "contraction_stage" and "contraction_kind".
    """

    __module__ = "optuna_contraction"  # The name that pickles store.

    def __init__(
        self,
        *,
        seed: int | None = None,
        method: str = "adaptive",
        n_startup_trials: int | None = None,
        independent_sampler: BaseSampler | None = None,
        warn_independent_sampling: bool = True,
        constraints_func: Callable[[FrozenTrial], Sequence[float]] | None = None,
        percentile: Schedule | None = None,
        confidence: Schedule | None = None,
        failure_probability: float | None = None,
        omega: float | None = None,
        n_explore: int | None = None,
        min_rounds: int | None = None,
        max_contractions: int | None = None,
        set_user_attrs: bool = True,
    ) -> None:
        for name, value, valid, wanted in (
            ("independent_sampler", independent_sampler, BaseSampler | None, "a sampler or None"),
            ("warn_independent_sampling", warn_independent_sampling, bool | np.bool_, "a bool"),
            ("set_user_attrs", set_user_attrs, bool | np.bool_, "a bool"),
        ):
            if not isinstance(value, valid):
                raise ValueError(f"`{name}` must be {wanted}, but got {value!r}.")
        if constraints_func is not None and not callable(constraints_func):
            raise ValueError(f"`constraints_func` must be callable, but got {constraints_func!r}.")
        options = Options(
            method=method,
            n_startup_trials=n_startup_trials,
            percentile=percentile,
            confidence=confidence,
            failure_probability=failure_probability,
            omega=omega,
            n_explore=n_explore,
            min_rounds=min_rounds,
            max_contractions=max_contractions,
        )
        self._proposer = Proposer(seed, options)
        self._independent_sampler = independent_sampler
        self._warn_independent_sampling = warn_independent_sampling
        self._constraints_func = constraints_func
        self._set_user_attrs = set_user_attrs
        self._cache = HistoryCache()

    def __getstate__(self) -> dict[str, Any]:
        """The plain arguments, and whatever a subclass or a user has added."""
        attributes = dict(vars(self))
        del attributes["_cache"]
        proposer = attributes.pop("_proposer")
        arguments = {"seed": proposer.seed, **vars(proposer.options)}
        for name in (
            "independent_sampler",
            "warn_independent_sampling",
            "constraints_func",
            "set_user_attrs",
        ):
            arguments[name] = attributes.pop(f"_{name}")
        return {"arguments": arguments, "attributes": attributes}

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = _old_pickles.upgraded(state)
        ContractionSampler.__init__(self, **state["arguments"])
        vars(self).update(state["attributes"])

    def reseed_rng(self) -> None:
        # The model's own randomness comes from the trial's number, which workers never share.
        if self._independent_sampler is not None:
            self._independent_sampler.reseed_rng()

    def before_trial(self, study: Study, trial: FrozenTrial) -> None:
        if self._independent_sampler is not None:
            self._independent_sampler.before_trial(study, trial)

    def infer_relative_search_space(
        self, study: Study, trial: FrozenTrial
    ) -> dict[str, BaseDistribution]:
        with self._cache.of(study) as history:
            distributions = history.distributions()
        return {name: d for name, d in distributions.items() if not d.single()}

    def sample_relative(
        self, study: Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> dict[str, Any]:
        check_count(len(study.directions))
        if all(distribution.single() for distribution in search_space.values()):
            return {}
        check_size(search_space.values())
        fixed = _optuna.fixed_params(trial)
        with self._cache.of(study) as history:
            with computing(parallel=len(history.running) > 1):
                table = history.table(search_space)
                suggestion = self._proposer.suggest(table, trial.number, fixed)
            shown = (
                {_STAGE: suggestion.stage, _KIND: suggestion.kind} if self._set_user_attrs else {}
            )
            _optuna.write_attributes(study, trial, {record.KEY: suggestion.record}, shown)
        if table.records.outdated and not table.records.reported:
            table.records.reported = True
            _logger.warning(table.records.complaint())
        # Optuna would reject a stored distribution whose tuples a storage has turned into lists.
        # Those parameters reach the trial through sample_independent.
        params = suggestion.params.items()
        return {name: value for name, value in params if survives_storage(search_space[name])}

    def sample_independent(
        self,
        study: Study,
        trial: FrozenTrial,
        param_name: str,
        param_distribution: BaseDistribution,
    ) -> Any:
        check_size([*trial.distributions.values(), param_distribution])
        with self._cache.of(study) as history:
            proposed = history.proposed(trial.number)
            if param_name in proposed:  # Most often, its range has changed.
                return nearest_parameter(param_distribution, proposed[param_name])
            entry = history.records.get(trial.number)
        if self._warn_independent_sampling and entry and entry.proposal.kind != "startup":
            _logger.warning(
                f"The parameter {param_name!r} is new in trial {trial.number}, so it is sampled "
                "independently this once. Set `warn_independent_sampling=False` to silence this."
            )
        if self._independent_sampler is not None:
            return self._independent_sampler.sample_independent(
                study, trial, param_name, param_distribution
            )
        unit = stream(self._proposer.seed, param_name, trial.number).random()
        return parameter_at(param_distribution, unit, 1.0 if trial.number else tuning.FIRST_SPREAD)

    def after_trial(
        self, study: Study, trial: FrozenTrial, state: TrialState, values: Sequence[float] | None
    ) -> None:
        if self._set_user_attrs and _KIND not in trial.user_attrs:
            kind = "enqueued" if _optuna.fixed_params(trial) else "startup"
            _optuna.write_attributes(study, trial, {}, {_STAGE: 0, _KIND: kind})
        if self._constraints_func is not None:
            _optuna.store_constraints(self._constraints_func, study, trial, state)
        if self._independent_sampler is not None:
            self._independent_sampler.after_trial(study, trial, state, values)
