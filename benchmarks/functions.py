"""The test functions of Luo and Xu's paper, each with its box, minimum and minimisers."""

import zlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import e, pi

import numpy as np
from numpy.typing import NDArray
from optuna.trial import BaseTrial
from scipy.spatial.distance import pdist

Vector = NDArray[np.float64]


@dataclass(frozen=True)
class Function:
    formula: Callable[[Vector], float]
    box: Sequence[tuple[float, float]]
    minimum: float = 0.0
    minimisers: Sequence[Sequence[float]] = ()

    def gap(self, x: Sequence[float]) -> float:
        return float(self.formula(np.asarray(x, dtype=float))) - self.minimum

    def __call__(self, trial: BaseTrial) -> float:
        return self.gap([trial.suggest_float(f"x{j}", *ends) for j, ends in enumerate(self.box)])


def _branin(x: Vector) -> float:
    a, b = x
    return (b - 1.275 * (a / pi) ** 2 + 5 * a / pi - 6) ** 2 + (10 - 1.25 / pi) * np.cos(a) + 10


def _sin2(x: Vector) -> float:
    return 1 + (np.sin(x) ** 2).sum() - 0.1 * np.exp(-(x**2).sum())


def _quadratic(x: Vector) -> float:
    return 20 * x[0] ** 2 + x[1] ** 2


def _deceptive(x: Vector) -> float:
    return _quadratic(x) - 10 * np.exp(-4 * ((x - (0.5, -2)) ** 2).sum())


def _ackley(x: Vector) -> float:
    radius, ripple = np.linalg.norm(x) / np.sqrt(len(x)), np.cos(2 * pi * x).mean()
    return -20 * np.expm1(-radius / 5) + (e - np.exp(ripple))


def _rosenbrock(x: Vector) -> float:
    head, tail = x[:-1], x[1:]
    return 100 * ((tail - head**2) ** 2).sum() + ((1 - head) ** 2).sum()


def _white_noise(x: Vector) -> float:
    return np.random.default_rng(zlib.crc32(x.tobytes())).standard_normal()


def _lennard_jones(x: Vector) -> float:
    """The energy, with positive values compressed so that a collision is no outlier."""
    inverse = np.maximum(pdist(x.reshape(-1, 3)), 1e-6) ** -6
    energy = (inverse * (inverse - 2)).sum()
    return np.log1p(energy) if energy > 0 else energy


def cusps(power: float) -> Function:
    """The Lipschitz example for power 1, and the Hölder example for 0.5."""
    quartic = 0.2 * np.polynomial.Polynomial.fromroots([1, 1.9, 4, 5.6])

    def formula(x: Vector) -> float:
        slow, fast = np.abs(np.sin(np.array([4, 40]) * (x[0] - e))) ** power
        return quartic(x[0]) + x[0] * slow / 2 + fast

    best = e + 0.75 * pi
    return Function(formula, [(0, 2 * pi)], float(quartic(best)), [(best,)])


def sin2(low: float = -5.0) -> Function:
    return Function(_sin2, [(low, low + 10)] * 2, 0.9, [(0, 0)])


def ackley(dim: int, low: float = -32.768, high: float = 32.768) -> Function:
    return Function(_ackley, [(low, high)] * dim, 0.0, [(0,) * dim])


def rosenbrock(dim: int, reach: float = 2.048) -> Function:
    return Function(_rosenbrock, [(-reach, reach)] * dim, 0.0, [(1,) * dim])


def lennard_jones(n_atoms: int) -> Function:
    return Function(_lennard_jones, [(-1, 1)] * 3 * n_atoms, {4: -6.0, 5: -9.103852}[n_atoms])


BRANIN = Function(
    _branin, [(-5, 10), (0, 15)], 1.25 / pi, [(-pi, 12.275), (pi, 2.275), (3 * pi, 2.475)]
)
QUADRATIC = Function(_quadratic, [(-5, 5)] * 2, 0.0, [(0, 0)])
DECEPTIVE = Function(_deceptive, [(-5, 5)] * 2, -2.84835122, [(0.3165939, -1.9436997)])

# The paper gives no boxes for its three noncontractible functions. White noise has no minimum.
WHITE_NOISE = Function(_white_noise, [(-1, 1)], -4.0)
SINE = Function(lambda x: np.sin(50 * x[0]), [(-1, 1)], -1.0)
TRAP = Function(
    lambda x: x[0] ** 2 - np.exp(-1e4 * (x[0] + 0.7) ** 2), [(-1, 1)], -0.510049, [(-0.69993,)]
)
