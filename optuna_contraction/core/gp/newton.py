"""Damped Newton descent, for losses that are dear to evaluate and start near their minimum."""

from typing import Protocol, Self

import numpy as np

from optuna_contraction.core.arrays import Floats


class Descent(Protocol):
    @property
    def value(self) -> float: ...

    def derivatives(self) -> tuple[Floats, Floats, Floats]:
        """The gradient, a positive semidefinite curvature, and each parameter's longest step."""

    def moved(self, step: Floats) -> Self: ...


def descend[State: Descent](state: State, n_steps: int, least_gain: float) -> State:
    """Takes only steps that lower the value, so an inexact gradient does no harm."""
    damping = 1.0
    for _ in range(n_steps):
        gradient, curvature, reach = state.derivatives()
        # Where the curvature vanishes, this makes the step as long as its reach.
        stiffness = np.diag(np.hypot(gradient / reach, 0.1 / reach**2))
        for _ in range(3):
            step = np.linalg.solve(curvature + damping * stiffness, -gradient)
            moved = state.moved(step / max(1.0, float(np.abs(step / reach).max()) / 2))
            if moved.value < state.value:
                break
            damping *= 5
        else:
            break
        state, gain, damping = moved, state.value - moved.value, max(damping / 2, 0.5)
        if gain < least_gain:
            break
    return state
