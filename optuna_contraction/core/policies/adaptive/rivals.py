"""Local searches in basins other than the best trial's, one after another.

A rival starts from a good trial with no better one near it and no known slope down to one, and has
a model of its own. It ends when its gains are small, or when it runs into ground that is known to
be better. If it beats the best trial, that refutes the cuts, and the main search takes its basin
over. Its trials have the level -2 - n, where n is the trial that it started from.
"""

from collections.abc import Callable

import numpy as np
from scipy.spatial.distance import cdist

from optuna_contraction.core.arrays import Floats, Ints, Mask, quantile
from optuna_contraction.core.gp.models import Models, Targets, training_set
from optuna_contraction.core.gp.subsets import nearest, scattered, thinned
from optuna_contraction.core.policies.adaptive import tuning
from optuna_contraction.core.policies.adaptive.refitting import Site, models_for
from optuna_contraction.core.policies.adaptive.training import sample_limit
from optuna_contraction.core.proposals.request import Request
from optuna_contraction.core.proposals.screening import bordering
from optuna_contraction.core.proposals.survey import Survey
from optuna_contraction.core.sets.region import ROOT, Region
from optuna_contraction.core.space.observations import Observations

_N_POLISHED = 3  # So many trials in one spot show that a search has ended there.
_PATH = np.linspace(0, 1, 9)[:-1, None]  # From a trial towards another.
_BATCH = 8  # Possible starts that are tested together. Their paths take memory in a wide space.


def rival_site(request: Request, whole: Callable[[], Site]) -> tuple[Site, int] | None:
    """The site and level of the rival that is under way, or of a new one if it is time.

    Args:
        whole: Surveys the whole space, if that is needed.
    """
    ledger = request.ledger
    if ledger.rivals:
        _, level = ledger.last_rival
        leader = _leader(request, level)
        if leader is not None:
            return _site(request, level, leader), level
    if ledger.n_rival_trials >= tuning.RIVAL_SHARE * ledger.per_kind["audit"]:
        return None
    origin = _origin(request, whole)
    if origin is None:
        return None
    level = _named(int(request.seen.numbers[origin]))
    return _site(request, level, origin), level


def _named(number: int) -> int:
    """The level of the rival that started from a trial, and the other way round."""
    return ROOT - 1 - number


def _distances(seen: Observations, row: int) -> Floats:
    return np.asarray(cdist(seen.features[[row]], seen.features)[0])


def _origin(request: Request, whole: Callable[[], Site]) -> int | None:
    """The best trial that no search has polished, and that is the best within a random radius."""
    seen, rivals = request.seen, request.ledger.rivals
    radius = np.exp(request.rng.uniform(*np.log(tuning.RIVAL_RADII))) * np.sqrt(seen.domain.dim)
    used = [number for level, numbers in rivals.items() for number in (_named(level), *numbers)]
    free = seen.eligible & ~np.isin(seen.numbers, used) & (_distances(seen, seen.best) > radius)
    rows = nearest(np.flatnonzero(free), seen.ranks, tuning.N_ORIGINS)

    def unbeaten(rows: Ints, others: Ints) -> Ints:
        near = cdist(seen.features[rows], seen.features[others]) < radius
        return np.asarray(rows[~(near & (seen.ranks[others] < seen.ranks[rows, None])).any(axis=1)])

    every = np.arange(len(seen))
    rows = unbeaten(rows, np.append(rows, scattered(seen, every, tuning.N_ORIGINS)))  # A sieve.
    rows = rows[np.argsort(seen.ranks[rows], kind="stable")]
    for first in range(0, len(rows), _BATCH):
        batch = rows[first : first + _BATCH]
        beside = cdist(seen.features[batch], seen.features) < tuning.LOCATED
        starts = unbeaten(batch[beside.sum(axis=1) < _N_POLISHED], every)
        if len(starts):
            survey = whole().survey
            closed = bordering(request, survey, starts) | _on_a_slope(seen, survey.models, starts)
            if not closed.all():
                return int(starts[~closed][0])
    return None


def _on_a_slope(seen: Observations, models: Models, rows: Ints) -> Mask:
    """From which trials the models are fairly sure of a straight way down to a better one.

    A rival would only follow it into the other's basin.
    """
    starts = seen.features[rows]
    ends = np.full((len(rows), tuning.N_SLOPES + 1), seen.best)
    for own, row, distances in zip(ends, rows, cdist(starts, seen.features), strict=True):
        better = nearest(np.flatnonzero(seen.ranks < seen.ranks[row]), distances, tuning.N_SLOPES)
        own[: len(better)] = better
    steps = seen.features[ends] - starts[:, None]
    paths = starts[:, None, None] + _PATH * steps[:, :, None]
    points, shape = paths.reshape(-1, starts.shape[1]), paths.shape[:3]  # Start, end and step.
    mean, sd = (part.reshape(*shape, -1) for part in models.objectives.predict(points))
    lower = (mean + sd <= mean[:, :1, :1])[..., models.objectives.varying].all(axis=-1)
    free = lower & (models.log_feasibility(points).reshape(shape) > np.log(0.5))
    return np.asarray(free[..., 1:].all(axis=2).any(axis=1))


def _leader(request: Request, level: int) -> int | None:
    """The best row of a rival, or None once it has ended."""
    seen = request.seen
    rows = np.flatnonzero(np.isin(seen.numbers, [_named(level), *request.ledger.rivals[level]]))
    if not len(rows):
        return None
    origin = int(rows[0])
    leader = int(rows[np.argmin(seen.ranks[rows])])
    better = seen.ranks < seen.ranks[leader]
    if not better.any() or not seen.eligible[leader]:
        return None
    earlier = rows[: -int(tuning.RIVAL_WINDOW(seen.domain.dim))]
    gain = seen.ranks[earlier].min(initial=np.inf) - seen.ranks[leader]
    # By its gap alone, a rival in an equally deep basin would go on to the last digit.
    gaps = seen.ranks - seen.ranks[seen.best]
    spread = quantile(gaps[seen.eligible], 0.75)  # Half of the trials may lie beside the best.
    stalled = gain < tuning.RIVAL_PACE * gaps[leader] + tuning.AUDIT_MARGIN * spread
    merged = (
        _distances(seen, leader)[better].min()
        < tuning.MERGED * _distances(seen, origin)[better].min()
    )
    return None if stalled or merged else leader


def _site(request: Request, level: int, leader: int) -> Site:
    """The trials around ``leader``, without the better ones, which would lure it away."""
    seen, dim, previous = request.seen, request.seen.domain.dim, request.ledger.fit(level)
    z = seen.features - seen.features[leader]
    if previous is not None:
        z = previous.whiten(z, seen.domain)
    distances = np.linalg.norm(z, axis=1)
    worse = np.flatnonzero(seen.current & (seen.ranks >= seen.ranks[leader]))
    spread = thinned(seen, worse, z, tuning.RIVAL_THINNING * distances[worse])
    limit = min(int(tuning.RIVAL_SAMPLES(dim)), sample_limit(dim))
    rows = np.union1d(nearest(spread, distances, limit), [leader])
    around, every = seen.only(rows), np.arange(len(rows))
    targets = Targets(around, training_set(around, every))
    models, refitted = models_for(
        targets, [] if previous is None else [previous], False, request.rng
    )
    members = nearest(every, distances[rows], int(tuning.RIVAL_MEMBERS(dim)))
    return Site(
        (),
        Survey(around, Region(seen.domain), members, models, True, tuning.TACTICS, request.rng),
        refitted,
    )
