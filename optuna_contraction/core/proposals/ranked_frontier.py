"""What a new trial has to improve on, as the rank model sees it.

With one objective a gain counts in normal scores, so that any order of the values serves as well
as the values. With several it counts in their own units. Hypervolume in ranks would reward every
trial that joins a crowd, such as that of the smallest models, as if it had filled a gap.
"""

import numpy as np

from optuna_contraction.core.arrays import Floats
from optuna_contraction.core.gp.ranking import normal_scores
from optuna_contraction.core.gp.warp import Warp
from optuna_contraction.core.proposals.frontier import Frontier

_NODES = np.linspace(-4, 4, 33)  # In deviations. Gauss's rule is poor on a function with kinks.
_WEIGHTS = np.exp(-(_NODES**2) / 2) / np.exp(-(_NODES**2) / 2).sum()
_TAIL = 0.25  # The share of the best values whose slope goes on beyond them.


class RankedFrontier:
    """The front of the ``fitted`` scores of a rank model of ``values``.

    Args:
        centre: The scores around which a large front is seen.
        scope: As ``Observations.scope``.
    """

    def __init__(self, values: Floats, fitted: Floats, centre: Floats, scope: Floats) -> None:
        self._scales = [_Scale(column) for column in values.T] if len(centre) > 1 else []
        if self._scales:
            pairs = zip(self._scales, scope.T, strict=True)
            scope = np.column_stack([scale.warp(column) for scale, column in pairs])
            fitted, centre = self._unranked(fitted), self._unranked(centre)
        self.frontier = Frontier.among(fitted, centre, 0 * centre, scope)

    def log_gain(self, mean: Floats, sd: Floats) -> Floats:
        """The logarithm of the expected gain, for rows of predicted scores."""
        if not self._scales:
            return self.frontier.log_gain(mean, sd)
        outcomes = self._unranked(mean[:, None] + sd[:, None] * _NODES[:, None])
        return self.frontier.log_gain_of(outcomes, _WEIGHTS)

    def _unranked(self, scores: Floats) -> Floats:
        return np.stack([scale(scores[..., j]) for j, scale in enumerate(self._scales)], axis=-1)


class _Scale:
    """From normal scores back to values, less their offset and unit."""

    def __init__(self, values: Floats) -> None:
        self.warp = Warp.of(values, 0.0)
        self._values = self.warp(np.sort(values))
        self._scores = normal_scores(self._values)
        end = min(max(int(_TAIL * len(values)), 1), len(values) - 1)
        self._slope = self._values[end] / max(self._scores[end] - self._scores[0], 1e-9)

    def __call__(self, scores: Floats) -> Floats:
        beyond = self._slope * np.minimum(scores - self._scores[0], 0.0)
        return np.asarray(np.interp(scores, self._scores, self._values) + beyond)
