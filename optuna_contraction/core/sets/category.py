"""An empirical reading of the paper's three classes of problem (its section 4)."""

from collections.abc import Sequence

import numpy as np

from optuna_contraction.core.sets.cut import CutSummary

_MIN_CUTS = 3
_GROWTH = 1.1  # Stages that grow by less than this factor per cut count as bounded.
_SCATTER = 1.2  # By this much the first and last may differ by chance.
_STANDSTILL = 0.25  # Of the error bound.
_PATIENCE = (40, 15)  # Trials, plus so many per axis, in which a test should have passed.


def diagnose(cuts: Sequence[CutSummary], n_trials: int, dim: int) -> str:
    """Names the class that the cuts in force, after ``n_trials`` proposals, look like.

    The paper's logarithmic class needs a bounded number of samples per stage, its polynomial
    class a geometrically growing one, and its last class never passes the error test. A cut
    made without the test counts as a stage that needed more samples than it got.
    """
    n_passed = sum(cut.passed for cut in cuts)
    patience = _PATIENCE[0] + _PATIENCE[1] * dim
    promising = any(cut.convergence_factor is not None for cut in cuts)
    if n_passed < 2 and n_trials >= patience * (1 + promising):
        return "noncontractible"
    if n_passed < 2:
        return "undetermined"
    if cuts[0].threshold[0] - cuts[-1].threshold[0] < _STANDSTILL * cuts[-1].error_bound[0]:
        # With a small t even noise passes the test, but its threshold never falls.
        return "noncontractible" if n_trials >= patience else "undetermined"
    sizes = np.log([cut.n_samples for cut in cuts])
    growth = np.exp(np.polyfit(np.arange(len(cuts)), sizes, 1)[0])
    if growth < _GROWTH * _SCATTER ** (1 / (len(cuts) - 1)) and 2 * n_passed > len(cuts):
        return "logarithmic"
    return "polynomial" if len(cuts) >= _MIN_CUTS else "undetermined"
