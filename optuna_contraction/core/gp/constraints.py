"""Which constraints get a model of their own, and the values that each model is fitted on."""

import numpy as np

from optuna_contraction.core.arrays import Floats, quantile

SHARED = -2  # The source of the model that several constraints share. Others' is their column.
_FEWEST_MODELS, _MOST_MODELS = 4, 16  # Each costs a fit,
_MOST_SCALES = 800  # and room in the record for a length scale per axis.


def to_share(constraints: Floats, best: int, dim: int) -> tuple[int, ...] | None:
    """The columns that get no model of their own: those with most slack in the ``best`` row.

    A maximum has kinks where its parts meet, and an optimum tends to lie just there. So the
    constraints that bind must stay apart. None if there are so few that none ever shares.
    """
    if constraints.shape[1] <= _FEWEST_MODELS:
        return None
    violated = np.flatnonzero((constraints > 0).any(axis=0))
    n_models = min(max(_MOST_SCALES // dim, _FEWEST_MODELS), _MOST_MODELS)
    if len(violated) <= n_models:
        return ()
    slack = [-_relative(constraints[:, j])[best] for j in violated]
    return tuple(sorted(violated[np.argsort(slack, kind="stable")[n_models - 1 :]].tolist()))


def margins_by_source(constraints: Floats, shared: tuple[int, ...] | None) -> dict[int, Floats]:
    """What each model is fitted on, NaN where unreported. A constraint never violated has none.

    Args:
        shared: The columns that share a model. With None the fourth and later ones do, unscaled,
            as in the paper's method and in records before format 4.
    """
    columns = dict(enumerate(constraints.T))
    if shared is None:
        later = [columns.pop(j) for j in range(_FEWEST_MODELS - 1, len(columns))]
        if later:
            columns[_FEWEST_MODELS - 1] = np.fmax.reduce(later)
    elif shared:
        columns[SHARED] = np.fmax.reduce([_relative(columns.pop(j)) for j in shared])
    return {source: _signed(values) for source, values in columns.items() if (values > 0).any()}


def _typical(values: Floats) -> float:
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    return min(quantile(sizes, 0.5), 1e100) if len(sizes) else 1.0


def _signed(values: Floats) -> Floats:
    """Tames a constraint's outliers, and gives a flag or a max(0, g) a negative side."""
    typical = _typical(values)
    values = np.clip(values, -1e3 * typical, 1e3 * typical)
    return values if (values < 0).any() else np.where(values == 0, -typical, values)


def _relative(values: Floats) -> Floats:
    """Without the constraint's units."""
    return _signed(values) / _typical(values)
