"""The objective behind format-2.log, a journal of one study in record format 2.

Its cuts use ordered choices, and it has a rival. format-2.json holds what was reported for it
when it was stored. Never rewrite either.
"""

import math


def objective(trial):
    x, y = trial.suggest_float("x", -2, 2), trial.suggest_float("y", -2, 2)
    size = math.log2(trial.suggest_categorical("size", [32, 8, 128, 16, 64]))
    return math.sin(3 * x) + 0.1 * x + (y - 0.3 * size + 1) ** 2 + 0.05 * (size - 5) ** 2
