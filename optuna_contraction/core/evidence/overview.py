"""The models of the whole space that a report rests on, fitted from nothing but the trials."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from optuna_contraction.core.arrays import Floats, Ints, stream
from optuna_contraction.core.evidence.closure import Closure
from optuna_contraction.core.evidence.untested import Untested
from optuna_contraction.core.gp.cross_validation import leave_one_out_errors
from optuna_contraction.core.gp.fitting import Effort
from optuna_contraction.core.gp.models import Fit, Models, Targets, training_set
from optuna_contraction.core.gp.subsets import nearest, scattered, thinned
from optuna_contraction.core.gp.surrogate import Surrogate
from optuna_contraction.core.policies.adaptive import tuning
from optuna_contraction.core.policies.adaptive.refitting import new_fit
from optuna_contraction.core.policies.adaptive.unlucky import without_bad_luck
from optuna_contraction.core.space.dominance import front_of, standing
from optuna_contraction.core.space.observations import Observations

MOST_ROWS = 180  # Bounds the cost of a report.
# A report believes in noise more readily than the search does, or it would explain every bump.
_NOISY = replace(tuning.ROUGH, weights=tuning.ROUGH.weights._replace(noise=1e-2), charge=0.0)
# Nor does it share the search's bet that of many axes few matter.
PRIORS = tuple(replace(prior, scale_sd=tuning.scale_sd) for prior in (tuning.SMOOTH, _NOISY))
_CLUSTER = 0.03  # In the unit cube. A search that has converged counts as one trial.
_TWINS = 0.3  # Trials nearer to each other than this share of their distance from the best one.
EFFORT, _N_ROUNDS = Effort(n_steps=6, n_challenger_steps=4, least_gain=0.2, switch_odds=0.5), 4


def trials_needed(dim: int) -> int:
    """With fewer values than this, nothing is ruled out."""
    return 2 * dim + 8


def overview_of(seen: Observations) -> Overview | None:
    """None if the evidence is too little: few values, all alike, or none that is feasible."""
    dim = seen.domain.dim
    if not dim or np.count_nonzero(seen.valued) < trials_needed(dim) or not seen.eligible.any():
        return None
    overview = Overview(seen, _whole_fit(seen))
    return overview if overview.models.objectives.targets.any() else None


def cold_fit(targets: Targets, rotated: bool = True) -> Fit:
    """With no earlier fit, so in several rounds. Seeded, so that a report is repeatable."""
    rng, found = stream(0, "overview"), list[Fit]()
    for _ in range(_N_ROUNDS):
        found = [new_fit(targets, found, PRIORS, EFFORT, rng, rotated)]
    return found[0]


class Overview:
    """The objectives' models and their gates. Values are on the models' scales."""

    def __init__(self, seen: Observations, fit: Fit) -> None:
        self.seen, self.models = seen, Models(seen, fit)

    @cached_property
    def leaders(self) -> Ints:
        """Positions, among the model's rows, of the eligible ones, best first by its mean."""
        order = np.argsort(standing(self.models.objectives.fitted), kind="stable")
        return order[self.seen.eligible[self.models.rows[order]]]

    @cached_property
    def anchors(self) -> Floats:
        """The leaders as points of the cube."""
        return self.seen.filled(self.models.rows[self.leaders], stream(0, "anchors"))

    @cached_property
    def front(self) -> Floats:
        """The values that an optimum must not fall behind."""
        fitted = self.models.objectives.fitted[self.leaders]
        return fitted[front_of(fitted)]

    @cached_property
    def errors(self) -> Floats:
        return self.errors_among(np.arange(len(self.models.rows)))

    def errors_among(self, positions: Ints) -> Floats:
        """The root mean square cross-validation errors on the better half of some of the rows."""
        model = self.models.objectives
        order = np.argsort(standing(model.targets[positions]))
        better = positions[order[: max(len(positions) // 2, 4)]]
        return np.asarray(np.sqrt(np.mean(model.errors[better] ** 2, axis=0)))

    @cached_property
    def closed(self) -> Closure:
        return Closure(self.seen, self.models)

    @cached_property
    def untested(self) -> Untested:
        return Untested(self.seen, self.models)

    @property
    def model(self) -> Surrogate:
        """For questions that only a study of one objective has."""
        (model,) = self.models.objectives.parts
        return model

    @cached_property
    def local_error(self) -> float:
        """The error, or less if the best few trials that are no twins agree better than that."""
        seen = self.seen
        offsets = seen.features - seen.features[seen.best]
        cells = _TWINS * np.linalg.norm(offsets, axis=1)
        ranks = np.sort(seen.ranks[thinned(seen, np.arange(len(seen)), offsets, cells)])
        gap = ranks[min(seen.domain.dim + 4, len(ranks) - 1)] - ranks[0]
        return min(float(self.errors[0]), float(gap) / self.model.warp.spread)

    @property
    def is_signal_with_noise(self) -> bool:
        """Whether the model explains most of the variance, and takes the rest for noise."""
        model = self.model
        error = float(leave_one_out_errors(model).std())
        return bool(error**2 < model.targets.var() / 2 and error < 2 * model.noise)


def _whole_fit(seen: Observations) -> Fit:
    rows = _spread_rows(seen)
    plain = training_set(seen, rows)
    fit = cold_fit(Targets(seen, plain))
    screened = without_bad_luck(seen, rows, fit)
    is_new = (screened.estimates, screened.failed) != (plain.estimates, plain.failed)
    n_left = np.count_nonzero(seen.valued & ~seen.collapsed)
    # A model of the few trials that did not collapse has too little to go on.
    if is_new and n_left >= trials_needed(seen.domain.dim):
        return cold_fit(Targets(seen, screened))
    return fit


def _spread_rows(seen: Observations) -> Ints:
    usable, offsets = np.flatnonzero(~seen.outdated), seen.features - seen.features[seen.best]
    rows = thinned(seen, usable, offsets, np.full(len(usable), _CLUSTER))
    if len(rows) > MOST_ROWS:
        good = nearest(rows, seen.ranks, MOST_ROWS // 3)
        rows = np.append(good, scattered(seen, np.setdiff1d(rows, good), MOST_ROWS - len(good)))
    return np.union1d(rows, [seen.best])
