"""The method's options, checked once."""

import contextlib
import math
import numbers
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

Schedule = float | Sequence[float] | Callable[[int], float]
METHODS = ("adaptive", "paper")
_MAX_CUTS = 200  # The chain has to fit in a record.

_RANGES: dict[str, tuple[Callable[[float], bool], str]] = {
    "percentile": (lambda x: 0 < x < 100, "a number in (0, 100)"),
    "confidence": (lambda x: 0 <= x < math.inf, "a finite number >= 0"),
    "failure_probability": (lambda x: 0 < x < 1, "a number in (0, 1)"),
    "omega": (lambda x: 0 < x <= 1, "a number in (0, 1]"),
}
_LEAST = {"n_startup_trials": 0, "n_explore": 1, "min_rounds": 1, "max_contractions": 0}


def checked_integer(name: str, value: Any, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise ValueError(f"`{name}` must be an integer >= {least}, but got {value!r}.")
    return int(value)


def _checked_number(name: str, value: Any, where: str = "") -> float:
    valid, wanted = _RANGES[name]
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not valid(float(value)):
        raise OptionError(f"`{name}` must be {wanted}, but got {value!r}{where}.")
    return float(value)


class OptionError(ValueError):
    """A wrong option, which must reach the user even when it is found while proposing."""


@dataclass(frozen=True)
class Options:
    """The constructor arguments that shape proposals. None leaves the choice to the method."""

    method: str = "adaptive"
    n_startup_trials: int | None = None
    percentile: Schedule | None = None
    confidence: Schedule | None = None
    failure_probability: float | None = None
    omega: float | None = None
    n_explore: int | None = None
    min_rounds: int | None = None
    max_contractions: int | None = None

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise ValueError(f"`method` must be 'adaptive' or 'paper', but got {self.method!r}.")
        if self.confidence is not None and self.failure_probability is not None:
            raise ValueError("Give either `confidence` or `failure_probability`, not both.")
        for name in (*_LEAST, *_RANGES):
            value = getattr(self, name)
            if value is not None:
                object.__setattr__(self, name, _normalised(name, value))
        if (self.max_contractions or 0) > _MAX_CUTS:
            warnings.warn(
                f"`max_contractions` is {self.max_contractions}, but at most {_MAX_CUTS} cuts can "
                "be in force, since a trial's record has to list them.",
                stacklevel=4,
            )

    def percentile_at(self, k: int, default: float) -> float:
        """c_k, for the cut that follows k cuts in force."""
        return self._scheduled("percentile", k, default)

    def confidence_at(self, k: int, default: float) -> float:
        """t_k. From delta, by the union bound: sum of t_k^-2 <= 5/6 log(1 / (1 - delta))."""
        if self.failure_probability is None:
            return self._scheduled("confidence", k, default)
        budget = -5 / 6 * math.log1p(-self.failure_probability)
        # With no K the shares 6 / (pi (k + 1))^2 sum to 1 over any number of cuts.
        share = 1 / (self.max_contractions or (math.pi * (k + 1)) ** 2 / 6)
        return max(2.0, (budget * share) ** -0.5)

    def _scheduled(self, name: str, k: int, default: float) -> float:
        schedule = getattr(self, name)
        if schedule is None:
            return default
        if callable(schedule):
            return _call(name, schedule, k)
        return float(
            schedule if isinstance(schedule, float) else schedule[min(k, len(schedule) - 1)]
        )

    def tabulated(self) -> Options:
        """With each function replaced by its values, as far as they are valid, for saving."""
        tables: dict[str, Any] = {}
        for name in ("percentile", "confidence"):
            if callable(getattr(self, name)):
                tables[name] = []
                with contextlib.suppress(OptionError):
                    for k in range(self.most_cuts or 1):
                        tables[name].append(self._scheduled(name, k, 0.0))
        return replace(self, **tables)

    @property
    def most_cuts(self) -> int:
        return _MAX_CUTS if self.max_contractions is None else min(self.max_contractions, _MAX_CUTS)

    def description(self) -> list[Any]:
        """What decides the cuts, as plain data. A function is known by its first two values."""
        ks = range(min(2, self.max_contractions or 2))
        schedules = [(self.percentile_at(k, -1), self.confidence_at(k, -1)) for k in ks]
        tails = [s if isinstance(s, tuple) else None for s in (self.percentile, self.confidence)]
        counts = [self.n_explore, self.min_rounds, self.max_contractions]
        return [self.method, schedules, tails, self.omega, counts]


def _normalised(name: str, value: Any) -> Any:
    if name in _LEAST:
        return checked_integer(name, value, _LEAST[name])
    if name in ("percentile", "confidence"):
        if callable(value):
            _call(name, value, 0)
            return value
        if isinstance(value, np.ndarray):
            value = value.tolist()
        if isinstance(value, Sequence) and not isinstance(value, str | bytes) and len(value):
            return tuple(_checked_number(name, x, f" at k={k}") for k, x in enumerate(value))
    return _checked_number(name, value)


def _call(name: str, schedule: Callable[[int], float], k: int) -> float:
    try:
        value = schedule(k)
    except Exception as error:
        raise OptionError(f"The function given as `{name}` raised {error!r} at k={k}.") from error
    return _checked_number(name, value, f" at k={k}")
