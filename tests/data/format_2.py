"""The objective behind format-2.log and format-5.log, journals of one study each.

The first's cuts use ordered choices, and it has a rival. The .json files of those names hold what
was reported for them when they were stored. Never rewrite any of them.
"""

import math


def objective(trial):
    x, y = trial.suggest_float("x", -2, 2), trial.suggest_float("y", -2, 2)
    size = math.log2(trial.suggest_categorical("size", [32, 8, 128, 16, 64]))
    return math.sin(3 * x) + 0.1 * x + (y - 0.3 * size + 1) ** 2 + 0.05 * (size - 5) ** 2
