"""Array types, and the one source of randomness."""

import zlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Mask = NDArray[np.bool_]

GOLDEN = 0.6180339887498949  # Its multiples modulo 1 spread more evenly than random numbers.


def stream(seed: int, purpose: str, number: int = 0) -> np.random.Generator:
    """Returns a generator that depends on its arguments alone, so no state needs storing."""
    return np.random.default_rng([seed, zlib.crc32(purpose.encode(errors="replace")), number])


def quantile(values: Floats, share: float) -> float:
    """``np.quantile`` of a short vector, without its 50 microseconds of overhead."""
    ordered = np.sort(values)
    position = share * (len(ordered) - 1)
    below = int(position)
    above = min(below + 1, len(ordered) - 1)
    return float(ordered[below] + (position - below) * (ordered[above] - ordered[below]))
