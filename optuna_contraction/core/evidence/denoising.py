"""Finds the trial that is best once noise is discounted."""

from typing import NamedTuple

import numpy as np

from optuna_contraction.core.arrays import Floats, Ints, quantile
from optuna_contraction.core.evidence.overview import MOST_ROWS, Overview, cold_fit
from optuna_contraction.core.gp.models import Models, Targets, training_set
from optuna_contraction.core.gp.ranking import RankModel
from optuna_contraction.core.gp.subsets import nearest
from optuna_contraction.core.policies.adaptive import tuning
from optuna_contraction.core.space.observations import Observations

_N_AGREEING, _AGREEMENT = 5, 0.1  # So many best values within this share of a noise deviation.
_SOUND_SHARE = 2 / 3  # Of the values. The others must be
_FORESEEN = 3.5  # at most so many deviations above what those predict.
_TEXTURE = tuning.TEXTURE._replace(noise=0.5)


class Choice(NamedTuple):
    """A row, and the noise deviation at its value in the objective's units; 0 for none."""

    row: int
    noise: float


def denoised_best(overview: Overview) -> Choice:
    """By models of its own, since the overview keeps only the luckiest trial of each cluster."""
    seen, whole = overview.seen, overview.models
    z = overview.model.whiten(seen.features)
    centre = int(whole.rows[overview.leaders[0]])
    offsets: Floats = z - z[centre]
    distances = np.linalg.norm(offsets, axis=1)
    rows = np.flatnonzero(seen.valued)
    rows = np.union1d(nearest(rows, distances, MOST_ROWS), nearest(rows, seen.ranks, 10))
    rows = np.union1d(rows, [seen.best])
    models = _models(seen, _without_high_strays(seen, rows))
    (model,), eligible = models.objectives.parts, seen.eligible[models.rows]
    # Values that agree far better than the noise allows show that it is only the model's misfit.
    best = np.sort(model.targets[eligible])[:_N_AGREEING]
    if np.ptp(best) < _AGREEMENT * model.noise or model.hyper.weights.noise < 1e-5:
        return Choice(seen.best, 0.0)
    candidates = models.rows[eligible]
    scores = model.fitted[eligible] / model.noise + _usual_scores(seen, rows, candidates)
    chosen = np.argmin(scores)
    height = max(float(model.fitted[eligible][chosen]), 0.0)  # Infeasible trials may lie far below.
    noise = model.warp.gap(height + model.noise) - model.warp.gap(height)
    return Choice(int(candidates[chosen]), noise)


def _usual_scores(seen: Observations, rows: Ints, candidates: Ints) -> Floats:
    """How the trials around each candidate rank, as a normal score, with the strays counted.

    Real noise is uneven. The lowest values often come from unsteady settings, which only their
    high values give away.
    """
    targets = Targets(seen, training_set(seen, rows))
    features = seen.features[targets.rows]
    model = RankModel(seen.domain, features, targets.values, features[:0], _TEXTURE)
    return model.predict(seen.features[candidates])[0][:, 0]


def _models(seen: Observations, rows: Ints) -> Models:
    targets = Targets(seen, training_set(seen, rows))
    targets.gates.clear()
    return Models(seen, cold_fit(targets, rotated=False))


def _without_high_strays(seen: Observations, rows: Ints) -> Ints:
    """Leaves out the trainings that went wrong, by chance or beyond a cliff.

    A model would take them for noise so large that it overrules all differences among the good
    trials. Which of the two they are does not matter here: neither is a trial to recommend.
    """
    values = seen.trusted_values[rows, 0]
    sound = values < quantile(values[seen.eligible[rows]], _SOUND_SHARE)
    if np.count_nonzero(sound & seen.eligible[rows]) < _N_AGREEING:
        return rows
    (model,) = _models(seen, rows[sound]).objectives.parts
    mean, sd = model.predict(seen.features[rows])
    foreseen = model.warp(values) < mean + _FORESEEN * np.hypot(sd, model.noise)
    return np.asarray(rows[sound | foreseen])
