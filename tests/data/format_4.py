"""The problem behind format-4.log and format-2-constraints.log, journals of one study each.

The .json files of those names hold what was reported for them. Never rewrite any of them.
"""

import math

N_SIDES = 20


def objective(trial):
    x, y = trial.suggest_float("x", -2, 2), trial.suggest_float("y", -2, 2)
    return math.log1p((x - 0.9) ** 2 + 2 * (y + 0.8) ** 2)


def constraints(trial):
    """The sides of a regular polygon, each in its own units."""
    x, y = trial.params["x"], trial.params["y"]
    angles = [2 * math.pi * i / N_SIDES for i in range(N_SIDES)]
    return [3 ** (i % 4) * (x * math.cos(a) + y * math.sin(a) - 0.7) for i, a in enumerate(angles)]
