"""What the default does for objectives that are flat in places, as those of trees are."""

import numpy as np
import pytest

from tests.helpers import bowl, median, reaches, runs


@pytest.mark.slow
def test_fewer_trials_repeat_a_value():
    """A search that ignores ties repeats 24 to 27 of these 50."""

    def terraces(trial):
        x = np.array([trial.suggest_float(name, 0, 1) for name in "abcd"])[:3]
        return float((np.floor(16 * x) / 16 - [0.27, 0.61, 0.4]) ** 2 @ np.sqrt([1, 3, 7]))

    studies = runs(terraces, 50)
    assert median(50 - len({trial.value for trial in study.trials}) for study in studies) <= 21


def test_a_smooth_basin_below_a_plateau_is_still_polished():
    def objective(trial):
        value = bowl(trial)
        return value if value < 0.3 else float(np.ceil(value))

    assert reaches(1e-7, objective, 50)
