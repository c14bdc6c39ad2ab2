"""Between a user's parameter dicts and points of the cube, for the sets that a report offers."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from optuna_contraction.core.arrays import Floats, Mask
from optuna_contraction.core.numerics import computing
from optuna_contraction.core.policies.options import checked_integer
from optuna_contraction.core.sets.measure import mixed, uniform
from optuna_contraction.study.space import axis_of, to_number
from optuna_contraction.study.table import Table

Inside = Callable[[Floats], Mask]


def holds(table: Table, inside: Inside, params: Mapping[str, Any]) -> bool:
    """Whether ``params`` are in range and ``inside``. Inactive ones may be left out."""
    space, source = table.space, table.source
    known = {*space.names, *space.constants, *space.derived}
    if known and set(params) - known:
        raise ValueError(f"The study has no parameter {sorted(set(params) - known)[0]!r}.")
    for name in set(params) & set(source):
        axis = axis_of(source[name])
        if not axis.low <= to_number(source[name], params[name]) <= axis.high:
            return False
    point = space.encode([params])
    absent = np.isnan(point)
    point[absent] = 0.5
    needed = absent & ~np.isnan(table.seen.domain.deactivate(point))
    if needed.any():
        raise ValueError(f"A value for {space.names[int(needed.argmax())]!r} is missing.")
    with computing():
        return bool(table.seen.domain.reaches(point)[0] and inside(point)[0])


def sampled(
    table: Table, inside: Inside, starts: Floats | None, n: int, seed: int | None
) -> list[dict[str, Any]]:
    """Dicts spread evenly over a set in which ``starts`` lie. None is the whole space."""
    n, rng = checked_integer("n", n, 0), np.random.default_rng(seed)
    space, domain = table.space, table.seen.domain
    if not space.names and not space.constants:
        raise ValueError("The study has no trial with parameters, so its space is unknown.")
    points = uniform(domain, n, rng)
    if starts is not None and n:
        with computing():
            points = mixed(starts, n, inside, rng)
    points = domain.deactivate(domain.snap(points))
    return [space.completed(space.constants | space.decode(point)) for point in points]
