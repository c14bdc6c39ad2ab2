"""Recognises a best value that many trials share, such as the error of guessing the larger class.

On imbalanced data every model that is too timid scores just that, and the bolder ones mostly score
worse. A model of the values sees a broad optimum with no noise. But one more trial there is worth
nothing: whatever is better lies at the shelf's edge, among the best of the other trials.
"""

import numpy as np

from optuna_contraction.core.arrays import Floats, Mask

_LEAST_TIED, _LEAST_SHARE = 4, 0.2
_MOST_BETTER = 0.05  # Of the values. More of them lead the search away by themselves.
_LEAST_LEVELS = 4  # A flag or a small count has ties of its own.


def shelf_value(values: Floats) -> float:
    """The commonest value if it is such a shelf, or else NaN."""
    levels, counts = np.unique(values, return_counts=True)
    if len(levels) < _LEAST_LEVELS:
        return np.nan
    k, n = int(counts.argmax()), len(values)
    is_shelf = (
        counts[k] >= max(_LEAST_TIED, _LEAST_SHARE * n) and counts[:k].sum() < _MOST_BETTER * n
    )
    return float(levels[k]) if is_shelf else np.nan


def as_ordinary(values: Floats, shelved: Mask) -> Floats:
    """With the ``shelved`` rows no better than the median of the others, so that those lead."""
    if shelved.all() or not shelved.any():
        return values
    median = np.quantile(values[~shelved], 0.5, axis=0, method="lower")
    return np.where(shelved[:, None], np.maximum(values, median), values)
