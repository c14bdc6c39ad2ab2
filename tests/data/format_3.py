"""The objective behind format-3.log, a journal of one study in record format 3.

It is minimised and maximised. format-3.json holds what was reported for it when it was stored.
Never rewrite either.
"""

import math


def objective(trial):
    x, y = trial.suggest_float("x", -2, 2), trial.suggest_float("y", -2, 2)
    if x + y > 2.5:
        return math.inf, 0.0
    return math.log1p((x + 0.5) ** 2 + y**2), 100 - 10 * ((x - 1) ** 2 + (y - 0.5) ** 2)
