"""Polishes one candidate by gradient steps in the stage's frame, within a trust region."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import minimize

from optuna_contraction.core import tuning
from optuna_contraction.core.acquisition import Acquisition, Mean
from optuna_contraction.core.arrays import Floats, Ints
from optuna_contraction.core.decisions import FAILURES
from optuna_contraction.core.stage import Stage, inverse_root
from optuna_contraction.core.surrogate import Surrogate

_ON_BOUND = 1e-9  # In units of the set's size.


def free_axes(stage: Stage, start: Floats) -> Ints:
    """Positions, among the numeric axes, of those that are active at ``start`` and not pinned."""
    domain = stage.seen.domain
    free = ~np.isnan(domain.deactivate(start[None])[0])
    free[[axis for axis, _ in domain.pinned]] = False
    return np.flatnonzero(free[domain.numeric])


def refine(stage: Stage, acquisition: Acquisition, start: Floats, free: Ints) -> Floats:
    """Moves the ``free`` numeric coordinates, ignoring their grids."""
    domain, models = stage.seen.domain, acquisition.models
    axes = domain.numeric[free]
    frame = inverse_root(stage.metric[np.ix_(free, free)])
    moves = np.zeros((len(free), len(domain.feature_axes)))
    moves[:, free] = frame
    features = domain.embed(start[None])

    def in_frame(model: Surrogate, at: Callable[[Floats], tuple[float, Floats]]) -> Any:
        origin, jacobian = model.whiten(features)[0], model.hyper.whiten(moves, model.feature_axes)

        def function(t: Floats) -> tuple[float, Floats]:
            value, gradient = at(origin + t @ jacobian)
            return value, jacobian @ gradient

        return function

    score = in_frame(models.objective, acquisition.at)
    zero = np.zeros(len(free))
    first, slope = score(zero)
    # The solvers' first step is the gradient itself, so give that a sensible length.
    unit = 5 * float(np.linalg.norm(slope))
    if not unit > 1e-200:
        return start

    def loss(t: Floats) -> tuple[float, Floats]:
        value, gradient = score(t) if t.any() else (first, slope)
        return (value - first) / unit, gradient / unit

    low, high = np.full(len(free), -2.0 * tuning.TRUST), np.full(len(free), 2.0 * tuning.TRUST)
    normals, offsets = np.empty((0, len(free))), np.empty(0)
    if models.objective.hyper.rotation is None:
        low = np.maximum(low, -start[axes] / frame.diagonal())
        high = np.minimum(high, (1 - start[axes]) / frame.diagonal())
    else:
        normals = np.vstack([frame, -frame])
        offsets = np.concatenate([1 - start[axes], start[axes]])
    if domain.linear:
        rows = np.array(domain.linear)
        normals = np.vstack([normals, rows[:, axes] @ frame])
        offsets = np.concatenate([offsets, rows[:, -1] - rows[:, :-1] @ start - 1e-12])
    reachable = np.abs(normals).sum(axis=1) * 2 * tuning.TRUST > offsets
    constraints = [_half_spaces(normals[reachable], offsets[reachable])] if reachable.any() else []
    for source, gate in models.gates.items():
        caution = 1.0 if source == FAILURES or isinstance(acquisition, Mean) else 0.0
        margin = in_frame(gate, _margin(gate, models.limits[source], caution))
        constraints.append(_inequality(margin))

    if stage.region.cuts:
        offset = np.linalg.solve(frame, features[0, free] - models.objective.centre[free])
        limit = max(tuning.TRUST**2, float(offset @ offset))
        constraints.append(_inequality(lambda t: (limit - (t + offset) @ (t + offset), -2 * (t + offset))))
    exact = isinstance(acquisition, Mean)
    options = {"maxiter": tuning.OPT_ITER * (2 if exact else 1), "ftol": 1e-12 if exact else 1e-3}
    result = minimize(
        loss,
        zero,
        jac=True,
        method="SLSQP",
        bounds=np.column_stack([low, high]),
        constraints=constraints,
        options=options,
    )
    point = start.copy()
    if np.isfinite(result.x).all():
        moved = start[axes] + result.x @ frame
        slack = _ON_BOUND * frame.diagonal()
        point[axes] = np.where(moved < slack, 0.0, np.where(moved > 1 - slack, 1.0, moved))
    return point


def _half_spaces(normals: Floats, offsets: Floats) -> dict[str, Any]:
    lengths = np.linalg.norm(normals, axis=1)
    normals, offsets = normals / lengths[:, None], offsets / lengths
    return {"type": "ineq", "fun": lambda t: offsets - normals @ t, "jac": lambda t: -normals}


def _inequality(margin: Callable[[Floats], tuple[float, Floats]]) -> dict[str, Any]:
    return {"type": "ineq", "fun": lambda t: margin(t)[0], "jac": lambda t: margin(t)[1]}


def _margin(
    gate: Surrogate, limit: float, caution: float
) -> Callable[[Floats], tuple[float, Floats]]:
    """How far a gate is from closing, less ``caution`` standard deviations."""

    def margin(z: Floats) -> tuple[float, Floats]:
        mean, mean_slope, sd, sd_slope = gate.predict_at(z)
        return limit - mean - caution * sd, -mean_slope - caution * sd_slope

    return margin
