"""How surprising it would be if the optimum lay at a point.

A point's surprise is the number of deviations by which it is expected to miss the best value, or
with several objectives to be dominated by the front. Two models each give one: the fitted model,
whose deviation is widened by its cross-validated error, and the rank model. Their harmonic mean
counts, so either can keep a point that the other would rule out. Some more is added for the share
of the space that looks better, which rules out the worst places even where the models know little.
A neglected branch surprises less. The plausible set of a level is where the surprise is at most
that level's limit.
"""

import math
from collections.abc import Callable
from functools import cached_property, partial

import numpy as np

from optuna_contraction.core.arrays import Floats, stream
from optuna_contraction.core.evidence.neglect import Neglect
from optuna_contraction.core.evidence.overview import Overview
from optuna_contraction.core.gp.ranking import RankModel, Texture
from optuna_contraction.core.sets.measure import Sublevels, uniform
from optuna_contraction.core.space.dominance import front_of

# Chosen on problems with known optima. docs/report.md has the rates, and where they fall short.
_ERROR_WEIGHT = 1.5  # On rough ground the optimum is a value that is luckier than most.
_TEXTURE = Texture(length=0.25, noise=0.04, choice=0.85)
_MODEL_WEIGHTS = np.array([[0.9], [1.35]])  # The fitted model's surprise, and the rank model's.
_SHARE_WEIGHT = 1.3
_FRONT_WEIGHT = 1.5  # One of a front's many points need be less lucky than the one optimum.
_N_PUSHES, _N_TRIES = 12, 8
_N_USUAL = 1500


class Plausibility:
    def __init__(self, overview: Overview) -> None:
        self.overview, self.domain = overview, overview.seen.domain

    def surprise(self, points: Floats) -> Floats:
        """At each point, once it is snapped to the grid."""
        return self._where_admitted(self._surprise, points)

    def _where_admitted(self, score: Callable[[Floats], Floats], points: Floats) -> Floats:
        """A score of features, which is infinite beyond the linear restrictions."""
        scores = self.domain.in_blocks(score, points)
        return np.where(self.domain.admits_snapped(points), scores, np.inf)

    @cached_property
    def sublevels(self) -> Sublevels:
        guide, rng = partial(self._where_admitted, self._guide), stream(0, "plausible")
        return Sublevels(self.surprise, guide, self.overview.anchors, rng, self.domain)

    def outline(self, limit: float) -> Floats:
        """Points of a set, with some pushed towards its ends, which an even sample seldom meets."""
        rng, dim = stream(0, "outline"), self.domain.dim
        points = np.vstack([self.sublevels.at(limit).points, self.overview.anchors])
        points = points[self.surprise(points) <= limit]
        for _ in range(_N_PUSHES if len(points) else 0):
            ends = np.concatenate([points.argmin(axis=0), points.argmax(axis=0)])
            tried = np.repeat(points[ends], _N_TRIES, axis=0)
            sizes = np.exp(rng.uniform(-5, -1, (len(tried), 1))) / math.sqrt(dim)
            outwards = np.repeat(np.vstack([-np.eye(dim), np.eye(dim)]), _N_TRIES, axis=0)
            moves = rng.standard_normal(tried.shape) + math.sqrt(dim) * outwards
            tried = np.clip(tried + sizes * moves, 0, 1)
            points = np.vstack([points, tried[self.surprise(tried) <= limit]])
        return np.vstack([points, self.overview.anchors[:1]])

    def _surprise(self, features: Floats) -> Floats:
        miss = self._miss(features, self.overview.errors)
        better = np.searchsorted(self._usual_misses, miss) / _N_USUAL
        errors = self._neglect.errors(features)
        wider = (errors > self.overview.errors).any(axis=1)
        if wider.any():
            miss[wider] = self._miss(features[wider], errors[wider])
        weight = self._neglect.credit(features)
        weight *= _FRONT_WEIGHT if len(self.overview.front) > 1 else 1.0
        return np.asarray(
            np.maximum(weight * (miss + _SHARE_WEIGHT * better), self.overview.closed(features))
        )

    @cached_property
    def _neglect(self) -> Neglect:
        return Neglect(self.overview)

    @cached_property
    def _usual_misses(self) -> Floats:
        points = uniform(self.domain, _N_USUAL, stream(0, "usual"))
        miss = partial(self._miss, errors=self.overview.errors)
        return np.sort(self.domain.in_blocks(miss, points))

    def _miss(self, features: Floats, errors: Floats) -> Floats:
        overview, model = self.overview, self.overview.models.objectives
        mean, sd = model.predict(features)
        sd = np.hypot(sd, overview.untested.errors(features))
        miss = model.lag(mean, overview.front, np.hypot(sd, _ERROR_WEIGHT * errors))
        rank, rank_sd = self._ranking.predict(features)
        best_rank = np.sort(self._ranking.fitted[overview.leaders, 0])[len(overview.front) // 2]
        scores = _MODEL_WEIGHTS * [miss, ((rank - best_rank) / rank_sd)[:, 0]]
        return np.asarray(2 / (1 / np.maximum(scores, 1e-12)).sum(axis=0))

    def _guide(self, features: Floats) -> Floats:
        """The fitted mean in fixed units. The surprise also has hollows where little is known."""
        overview, model = self.overview, self.overview.models.objectives
        units = np.maximum(_ERROR_WEIGHT * overview.errors, 1e-12)
        lag = model.lag(model.mean(features), overview.front, units)
        return np.maximum(lag, overview.closed(features))

    @cached_property
    def _ranking(self) -> RankModel:
        """Of how far each trial lies behind the best ones."""
        models = self.overview.models
        features = self.overview.seen.features[models.rows]
        targets = models.objectives.targets
        best = targets[self.overview.leaders]
        lags = models.objectives.lag(targets, best[front_of(best)], targets.std(axis=0))
        return RankModel(self.domain, features, lags[:, None], features[:0], _TEXTURE)
