"""A region as a proposal sees it: with its members, its models and a local frame."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from optuna_contraction.core.arrays import Floats, Ints
from optuna_contraction.core.gp.models import Models
from optuna_contraction.core.sets.region import Region
from optuna_contraction.core.sets.walk import reflected_walk
from optuna_contraction.core.space.observations import Observations


@dataclass(frozen=True)
class Tactics:
    """How a policy has points chosen. Lengths are in units of the region's size.

    Attributes:
        n_pool: Candidates to spread over the region.
        trust_radius: How far from the best trial a refinement may go.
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
        """Positions, among the objective's training rows, of the members."""
        is_member = np.zeros(len(self.seen), dtype=bool)
        is_member[self.members] = True
        return np.flatnonzero(is_member[self.models.rows])

    @cached_property
    def leaders(self) -> Ints:
        """The eligible training rows, best first by the model's mean, which discounts noise."""
        rows = self.models.rows
        rows = rows[np.argsort(self.models.objective.fitted, kind="stable")]
        rows = rows[self.seen.eligible[rows]]
        return rows if len(rows) else np.array([self.seen.best])

    @cached_property
    def target(self) -> float:
        """The value to improve on, on the model's scale."""
        return float(self.models.objective.fitted[self.models.rows == self.leaders[0]][0])

    @cached_property
    def radius(self) -> float:
        """The members' root mean square whitened distance from the best trial."""
        z = self.models.objective.z
        if len(self.modelled) > 2 and self.local:
            z = z[self.modelled]
        return max(float(np.sqrt(np.vdot(z, z) / len(z))), 1e-12)

    @cached_property
    def metric(self) -> Floats:
        """Q such that the set is roughly {x: (x - best)' Q (x - best) <= 1}, on numeric axes."""
        domain, hyper = self.seen.domain, self.models.objective.hyper
        frame = np.diag(np.exp(hyper.log_scales[domain.numeric]) / self.radius)
        if hyper.rotation is not None:
            frame = hyper.rotation @ frame
        return np.asarray(frame @ frame.T + np.eye(len(frame)))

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
        offsets = features - self.models.objective.centre
        return np.hstack([self.models.objective.whiten(features) / self.radius, offsets])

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
