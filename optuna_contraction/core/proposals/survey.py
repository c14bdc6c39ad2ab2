"""A region as a proposal sees it: with its members, its models and a local frame."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from optuna_contraction.core.arrays import Floats, Ints
from optuna_contraction.core.gp.models import Models
from optuna_contraction.core.proposals.frontier import Frontier
from optuna_contraction.core.sets.region import Region
from optuna_contraction.core.sets.walk import reflected_walk
from optuna_contraction.core.space.observations import Observations


@dataclass(frozen=True)
class Tactics:
    """How a policy has points chosen. Lengths are in units of the region's size.

    Attributes:
        n_pool: Candidates to spread over the region.
        trust_radius: How far from the nearest best trial a refinement may go.
        refinement_steps: Gradient steps for one candidate.
        near: A minimiser this near to a sample is that sample.
        redundant: Too near a recent trial, as a share of the distance from the best one.
        n_recent: How many trials are recent in that sense.
        shadow: Too near a pending trial, as a share of the distance from any finished one.
        berth: Too near a barren trial, as a multiple of the distance from any other.
    """

    n_pool: int
    trust_radius: float
    refinement_steps: int
    near: float
    redundant: float
    n_recent: int
    shadow: float
    berth: float


@dataclass(frozen=True, eq=False)
class Survey:
    """``local`` unless the members stand for the whole space. Then steps keep near them."""

    seen: Observations
    region: Region
    members: Ints
    models: Models
    local: bool
    tactics: Tactics
    rng: np.random.Generator

    @cached_property
    def modelled(self) -> Ints:
        """Positions, among the objectives' training rows, of the members."""
        is_member = np.zeros(len(self.seen), dtype=bool)
        is_member[self.members] = True
        return np.flatnonzero(is_member[self.models.rows])

    @cached_property
    def _contenders(self) -> tuple[Ints, Floats]:
        """Eligible rows with the models' means, which discount noise."""
        seen, rows, model = self.seen, self.models.rows, self.models.objectives
        counted = seen.eligible[rows] | (rows == seen.best)
        unseen = np.setdiff1d(seen.front_nearby, rows) if len(seen.front) > 1 else rows[:0]
        means = [model.mean(seen.features[unseen])] if len(unseen) else []
        return np.append(rows[counted], unseen), np.vstack([model.fitted[counted], *means])

    @cached_property
    def frontier(self) -> Frontier:
        """The values to improve on."""
        (rows, means), model = self._contenders, self.models.objectives
        scope = model.warp(self.seen.scope)
        strengths = np.array([part.warp.strength for part in model.parts])
        return Frontier.among(means, means[rows == self.seen.best][0], strengths, scope)

    @cached_property
    def leaders(self) -> Ints:
        """The contenders, best first: the frontier's, and then the others."""
        return self.frontier.first(*self._contenders)

    @cached_property
    def radius(self) -> float:
        """The members' root mean square whitened distance from the best trial."""
        z = self.models.objectives.z
        if len(self.modelled) > 2 and self.local:
            z = z[self.modelled]
        return max(float(np.sqrt(np.vdot(z, z) / len(z))), 1e-12)

    @cached_property
    def metric(self) -> Floats:
        """Q such that the set is roughly {x: (x - best)' Q (x - best) <= 1}, on numeric axes."""
        domain, total = self.seen.domain, np.eye(len(self.seen.domain.numeric))
        for hyper in self.models.fit.objectives:
            frame = np.diag(np.exp(hyper.log_scales[domain.numeric]) / self.radius)
            if hyper.rotation is not None:
                frame = hyper.rotation @ frame
            total += frame @ frame.T
        return total

    @cached_property
    def step(self) -> Floats:
        """A matrix that turns standard normal rows into moves about as large as the set."""
        domain = self.seen.domain
        step = np.zeros((domain.dim, domain.dim))
        root = inverse_root(self.metric) / np.sqrt(max(len(domain.numeric), 1))
        step[np.ix_(domain.numeric, domain.numeric)] = root
        step[np.diag_indices(domain.dim)] += 0.35 * domain.cells
        return step

    def in_frame(self, features: Floats) -> Floats:
        """Coordinates in which the set is roughly round."""
        if not self.local:
            return features
        offsets = features - self.models.objectives.centre
        return np.hstack([self.models.objectives.whiten(features) / self.radius, offsets])

    @cached_property
    def pool(self) -> Floats:
        return self.walk(self.tactics.n_pool)

    def walk(self, count: int) -> Floats:
        """Up to ``count`` candidates spread over the set."""
        domain, rng = self.seen.domain, self.rng
        if not self.region.cuts or not len(self.modelled):
            points: Floats = rng.random((count, domain.dim))
        else:
            starts = self.seen.filled(rng.choice(self.models.rows[self.modelled], count), rng)
            points = reflected_walk(starts, self.region.contains, 0.5 * self.step, rng, 3, 2)
        points = domain.snap(points)
        return points[domain.admits(points)]


def inverse_root(matrix: Floats) -> Floats:
    """The inverse square root of a matrix whose eigenvalues are at least 1."""
    if np.count_nonzero(matrix) == len(matrix):
        return np.diag(1 / np.sqrt(np.maximum(matrix.diagonal(), 1.0)))
    eigenvalues, vectors = np.linalg.eigh(matrix)
    return np.asarray(vectors / np.sqrt(np.maximum(eigenvalues, 1.0)) @ vectors.T)
