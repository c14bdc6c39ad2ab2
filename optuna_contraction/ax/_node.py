"""ContractionNode: the adapter between Ax's generation strategies and the method."""

import json
from dataclasses import asdict
from typing import Any

from ax.core.arm import Arm
from ax.core.data import Data
from ax.core.experiment import Experiment
from ax.core.generator_run import GeneratorRun
from ax.core.types import TParameterization
from ax.exceptions.core import UserInputError
from ax.generation_strategy.external_generation_node import ExternalGenerationNode
from ax.storage.json_store.registry import CORE_DECODER_REGISTRY, CORE_ENCODER_REGISTRY
from optuna.trial import FrozenTrial

from optuna_contraction.ax._space import AxSpace
from optuna_contraction.ax._trials import as_trials, frozen_trial, objectives_of, thresholds_of
from optuna_contraction.core.numerics import computing
from optuna_contraction.core.policies.options import Options, Schedule
from optuna_contraction.study import record
from optuna_contraction.study.history import History
from optuna_contraction.study.proposer import Proposer
from optuna_contraction.study.space import check_size


class ContractionNode(ExternalGenerationNode):
    """Generates arms by the contraction method. It needs no start-up node before it.

    The arguments are ``ContractionSampler``'s. Its state lives in the experiment's generator
    runs, so a saved experiment continues where it was.
    """

    def __init__(
        self,
        *,
        seed: int | None = None,
        method: str = "adaptive",
        n_startup_trials: int | None = None,
        percentile: Schedule | None = None,
        confidence: Schedule | None = None,
        failure_probability: float | None = None,
        omega: float | None = None,
        n_explore: int | None = None,
        min_rounds: int | None = None,
        max_contractions: int | None = None,
    ) -> None:
        # Ax's own deduplication would hand an exhausted grid to Sobol under this node's name.
        super().__init__(name="Contraction", should_deduplicate=False)
        options = Options(
            method,
            n_startup_trials,
            percentile,
            confidence,
            failure_probability,
            omega,
            n_explore,
            min_rounds,
            max_contractions,
        )
        self._proposer = Proposer(seed, options.tabulated())
        self._session: _Session | None = None

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ContractionNode) and _encode(self) == _encode(other)

    def update_generator_state(self, experiment: Experiment, data: Data) -> None:
        self._session = _Session(experiment, data)

    def get_next_candidate(self, pending_parameters: list[TParameterization]) -> TParameterization:
        """The next arm. Pending arms are read from the experiment, where abandoned ones end."""
        if self._session is None:
            raise RuntimeError("Call `update_generator_state` before `get_next_candidate`.")
        return self._session.next_arm(self._proposer)

    def _gen(self, experiment: Experiment, *args: Any, **kwargs: Any) -> GeneratorRun:
        """Adds what the base class drops: the fixed parameters, and each arm's record."""
        if self._session is None:
            self._fit(experiment, kwargs.get("data"))
        session = self._session
        assert session is not None
        features = kwargs.get("fixed_features")
        session.fix({} if features is None else features.parameters)
        run = super()._gen(experiment, *args, **kwargs)
        run._candidate_metadata_by_arm_signature = {
            arm.signature: {record.KEY: session.records[arm.signature]} for arm in run.arms
        }
        return run


class _Session:
    """The experiment as of one update, and the arms generated since."""

    def __init__(self, experiment: Experiment, data: Data) -> None:
        self.space = AxSpace(experiment.search_space)
        check_size(self.space.distributions.values())
        self.linear = self.space.linear_rows()
        self.trials: list[FrozenTrial] = as_trials(experiment, data, self.space)
        self.history = History((1.0,) * len(objectives_of(experiment)))
        self.thresholds = thresholds_of(experiment)
        self.records: dict[str, str] = {}
        self._fixed: dict[str, Any] = {}

    def fix(self, parameters: TParameterization) -> None:
        declared = self.space.search_space.parameters
        for name, value in parameters.items():
            if name not in declared or not declared[name].validate(value):
                raise UserInputError(f"The fixed {name}={value!r} is not in the search space.")
        self._fixed = dict(parameters)

    def next_arm(self, proposer: Proposer) -> TParameterization:
        number = len(self.trials)
        self.history.update(self.trials)
        with computing(parallel=bool(self.history.running)):
            table = self.history.table(self.space.distributions, self.space.domain())
            fixed = self.space.to_params(self._fixed)
            suggestion = proposer.suggest(table, number, fixed, self.linear, self.thresholds)
        parameters = self.space.to_arm(suggestion.params, self._fixed)
        self.trials.append(frozen_trial(number, self.space, parameters, suggestion.record))
        # As text, which none of Ax's storages rounds or rewrites.
        self.records.setdefault(Arm(parameters).signature, json.dumps(suggestion.record))
        return parameters


def _encode(node: ContractionNode) -> dict[str, Any]:
    proposer = node._proposer
    return {"__type": "ContractionNode", "seed": proposer.seed, **asdict(proposer.options)}


CORE_ENCODER_REGISTRY[ContractionNode] = _encode
CORE_DECODER_REGISTRY["ContractionNode"] = ContractionNode
