"""Polishes one candidate by gradient steps in the survey's frame, within a trust region."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
from scipy.optimize import minimize

from optuna_contraction.core.arrays import Floats, Ints
from optuna_contraction.core.gp.bundle import Bundle
from optuna_contraction.core.gp.models import FAILURES
from optuna_contraction.core.gp.surrogate import Surrogate
from optuna_contraction.core.proposals.acquisition import Acquisition, Pull
from optuna_contraction.core.proposals.survey import Survey, inverse_root

_Differentiable = Callable[[Floats], tuple[float, Floats]]
_ON_BOUND = 1e-9  # In units of the set's size.
_MOST_DENSE = 100  # Axes. A step of SLSQP costs their cube, and beyond this more than the model.


def free_axes(survey: Survey, start: Floats) -> Ints:
    """Positions, among the numeric axes, of those that are active at ``start`` and not pinned."""
    domain = survey.seen.domain
    free = ~np.isnan(domain.deactivate(start[None])[0])
    free[[axis for axis, _ in domain.pinned]] = False
    return np.flatnonzero(free[domain.numeric])


def refine(survey: Survey, acquisition: Acquisition, start: Floats, free: Ints) -> Floats:
    """Moves the ``free`` numeric coordinates, ignoring their grids."""
    frame = _Frame(survey, start, free)
    score = frame.function(acquisition.models.objectives, acquisition.at)
    if acquisition.pull is not None:
        score = frame.pulled(score, acquisition.pull)
    zero = np.zeros(len(free))
    first, slope = score(zero)
    # The solver's first step is the gradient itself, so give that a sensible length.
    unit = 5 * float(np.linalg.norm(slope))
    if not unit > 1e-200:
        return start

    def loss(t: Floats) -> tuple[float, Floats]:
        value, gradient = score(t) if t.any() else (first, slope)
        return (value - first) / unit, gradient / unit

    exact = acquisition.trusting
    bounds, constraints = frame.limits()
    for source, gate in survey.models.gates.items():
        caution = 1.0 if source == FAILURES or exact else 0.0
        margin = _margin(gate, survey.models.limits[source], caution)
        constraints.append({"type": "ineq", **_apart(frame.function(gate, margin))})
    options = {
        "maxiter": survey.tactics.refinement_steps * (1 + exact),
        "ftol": 1e-12 if exact else 1e-3,
    }
    solver: dict[str, Any] = {"method": "L-BFGS-B", "bounds": bounds}
    if constraints or len(free) <= _MOST_DENSE:
        solver = {"method": "SLSQP", "constraints": [*constraints, _box(bounds)]}
    result = minimize(**_apart(loss), x0=zero, options=options, **solver)
    return frame.point(result.x) if np.isfinite(result.x).all() else start


class _Frame:
    """Coordinates t in which the set is round: the free axes are at ``start + t @ matrix``."""

    def __init__(self, survey: Survey, start: Floats, free: Ints) -> None:
        self.survey, self.start, self.free = survey, start, free
        self.axes = survey.seen.domain.numeric[free]
        self.matrix = inverse_root(survey.metric[np.ix_(free, free)])
        self.features = survey.seen.domain.embed(start[None])

    def function(self, model: Surrogate | Bundle, at: _Differentiable) -> _Differentiable:
        """Turns a function of the model's whitened coordinates into one of t."""
        moves = np.zeros((len(self.free), self.features.shape[1]))
        moves[:, self.free] = self.matrix
        origin = model.whiten(self.features)[0]
        jacobian = model.stretch(moves)

        def of_t(t: Floats) -> tuple[float, Floats]:
            value, gradient = at(origin + t @ jacobian)
            return value, jacobian @ gradient

        return of_t

    def pulled(self, score: _Differentiable, pull: Pull) -> _Differentiable:
        """Adds the ``pull`` to a function of t."""

        def of_t(t: Floats) -> tuple[float, Floats]:
            value, gradient = score(t)
            (charge,), (slope,) = pull(self.point(t)[None])
            return value + charge, gradient + self.matrix @ slope[self.axes]

        return of_t

    def limits(self) -> tuple[Floats, list[dict[str, Any]]]:
        """The cube, the linear restrictions and the trust region, for SciPy."""
        survey, own = self.survey, self.start[self.axes]
        reach = 2 * survey.tactics.trust_radius
        model = survey.models.objectives
        bounds = np.tile([-reach, reach], (len(own), 1))
        normals, offsets = np.empty((0, len(own))), np.empty(0)
        if all(part.hyper.rotation is None for part in model.parts):
            faces = np.column_stack([-own, 1 - own]) / self.matrix.diagonal()[:, None]
            bounds = np.clip(faces, -reach, reach)
        else:
            normals, offsets = (
                np.vstack([self.matrix, -self.matrix]),
                np.concatenate([1 - own, own]),
            )
        if survey.seen.domain.linear:
            rows = np.array(survey.seen.domain.linear)
            normals = np.vstack([normals, rows[:, self.axes] @ self.matrix])
            offsets = np.concatenate([offsets, rows[:, -1] - rows[:, :-1] @ self.start - 1e-12])
        met = np.abs(normals).sum(axis=1) * reach > np.maximum(offsets, 0.0)
        constraints = [_half_spaces(normals[met], offsets[met])] if met.any() else []
        if survey.local:
            apart = (self.features - survey.seen.features[survey.seen.front_nearby])[:, self.free]
            shifts = np.linalg.solve(self.matrix, apart.T).T
            shift = shifts[np.argmin((shifts**2).sum(axis=1))]
            most = max(survey.tactics.trust_radius**2, float(shift @ shift))
            constraints.append(_ball(-shift, most))
        return bounds, constraints

    def point(self, t: Floats) -> Floats:
        moved = self.start[self.axes] + t @ self.matrix
        slack = _ON_BOUND * self.matrix.diagonal()
        point = self.start.copy()
        point[self.axes] = np.where(moved < slack, 0.0, np.where(moved > 1 - slack, 1.0, moved))
        return point


def _half_spaces(normals: Floats, offsets: Floats) -> dict[str, Any]:
    lengths = np.linalg.norm(normals, axis=1)
    normals, offsets = normals / lengths[:, None], offsets / lengths
    return {"type": "ineq", "fun": lambda t: offsets - normals @ t, "jac": lambda t: -normals}


def _box(bounds: Floats) -> dict[str, Any]:
    """Given as bounds, older SciPy warns the user whenever a step's rounding crosses one."""
    axes = np.eye(len(bounds))
    return _half_spaces(np.vstack([-axes, axes]), np.concatenate([-bounds[:, 0], bounds[:, 1]]))


def _ball(centre: Floats, squared_radius: float) -> dict[str, Any]:
    def room(t: Floats) -> float:
        offset = t - centre
        return squared_radius - float(offset @ offset)

    return {"type": "ineq", "fun": room, "jac": lambda t: -2 * (t - centre)}


def _apart(function: _Differentiable) -> dict[str, Any]:
    """The solver asks for the value, and then for the gradient at the same point."""
    known = lru_cache(1)(lambda key: function(np.frombuffer(key)))
    return {"fun": lambda t: known(t.tobytes())[0], "jac": lambda t: known(t.tobytes())[1]}


def _margin(gate: Surrogate, limit: float, caution: float) -> _Differentiable:
    """How far a gate is from closing, less ``caution`` standard deviations."""

    def margin(z: Floats) -> tuple[float, Floats]:
        mean, mean_slope, sd, sd_slope = gate.predict_at(z)
        return limit - mean - caution * sd, -mean_slope - caution * sd_slope

    return margin
