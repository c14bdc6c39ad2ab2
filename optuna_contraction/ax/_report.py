"""The report for an Ax client, in the client's own names and values."""

import warnings
from dataclasses import replace

from ax.api.client import Client
from ax.exceptions.core import UnsupportedError
from optuna.distributions import BaseDistribution, CategoricalDistribution
from optuna.trial import FrozenTrial

from optuna_contraction.ax._space import AxSpace
from optuna_contraction.ax._trials import as_trials, objectives_of
from optuna_contraction.core.space.domain import LEEWAY
from optuna_contraction.report.contraction import Contraction
from optuna_contraction.report.objectives import Objectives
from optuna_contraction.report.snapshot import Snapshot
from optuna_contraction.study.direction import Signs
from optuna_contraction.study.space import OrderedChoices, Space


def get_contraction(client: Client) -> Contraction:
    """As ``optuna_contraction.get_contraction``, whichever generation strategy ran the trials.

    Its trials are Optuna's, one per arm, with the user attributes ``trial_index`` and ``arm_name``.
    """
    if not isinstance(client, Client):
        raise TypeError(f"`client` must be an Ax Client, but got {type(client).__name__}.")
    experiment = client._experiment
    space = AxSpace(experiment.search_space)
    trials = as_trials(experiment, experiment.lookup_data(), space)
    sums = objectives_of(experiment)
    signs = tuple(1.0 if max(weight for _, weight in own) < 0 else -1.0 for own in sums)
    objectives = Objectives(signs, tuple(", ".join(name for name, _ in own) for own in sums))
    distributions = _declared(space)
    arms = [(i, arm) for i, trial in sorted(experiment.trials.items()) for arm in trial.arms]
    for trial, (index, arm) in zip(trials, arms, strict=True):
        _in_own_terms(trial, signs, space, distributions)
        trial.user_attrs = {"trial_index": index, "arm_name": arm.name}
    domain = replace(space.domain(), axes=Space(distributions).axes, linear=_linear(space))
    snapshot = Snapshot.of_trials(trials, objectives, distributions, domain)
    snapshot.space.derived, snapshot.space.completed = frozenset(space.derived), space.completed
    return Contraction(snapshot)


def _linear(space: AxSpace) -> tuple[tuple[float, ...], ...]:
    """The parameter constraints, loosened to take in the trials on their boundaries.

    Another strategy may have run under constraints that the node refuses.
    """
    rows = []
    for constraint in space.search_space.parameter_constraints:
        try:
            *weights, bound = space.linear_row(constraint)
        except UnsupportedError:
            warnings.warn(
                f"The report ignores {constraint}, so its sets and its best case take in points "
                "that break it. It keeps only inequalities on evenly spaced parameters.",
                stacklevel=3,
            )
        else:
            rows.append((*weights, bound + LEEWAY))
    return tuple(rows)


def _declared(space: AxSpace) -> dict[str, BaseDistribution]:
    """The same axes, with each choice's values in place of their indices."""
    distributions = dict(space.distributions)
    for name, values in space.choices.items():
        unordered = isinstance(distributions[name], CategoricalDistribution)
        distributions[name] = (CategoricalDistribution if unordered else OrderedChoices)(values)
    return distributions | {n: CategoricalDistribution([v]) for n, v in space.constants.items()}


def _in_own_terms(
    trial: FrozenTrial, signs: Signs, space: AxSpace, distributions: dict[str, BaseDistribution]
) -> None:
    trial.params = space.constants | {
        name: space.choices[name][int(value)] if name in space.choices else value
        for name, value in trial.params.items()
    }
    trial.distributions = {name: distributions[name] for name in trial.params}
    if trial.values is not None:  # Adding 0.0 takes the sign off a zero.
        trial.values = [0.0 + sign * value for sign, value in zip(signs, trial.values, strict=True)]
    trial.intermediate_values = {s: signs[0] * v for s, v in trial.intermediate_values.items()}
