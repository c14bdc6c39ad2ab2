"""The core's evidence in a study's terms: trials, names, and the objective's direction."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from optuna.trial import FrozenTrial

from optuna_contraction.core.arrays import Ints
from optuna_contraction.core.evidence.denoising import Choice, denoised_best
from optuna_contraction.core.evidence.effects import blocking_bounds, total_effects
from optuna_contraction.core.evidence.overview import Overview, overview_of, trials_needed
from optuna_contraction.core.evidence.plausibility import Plausibility
from optuna_contraction.core.evidence.prospects import Prospects
from optuna_contraction.core.evidence.standstill import Standstill
from optuna_contraction.core.numerics import computing
from optuna_contraction.core.space.dominance import standing
from optuna_contraction.core.space.observations import Observations
from optuna_contraction.report.objectives import Objectives
from optuna_contraction.study.table import Table

LEVEL, EVEN = 0.9, 0.5  # The levels of the printed report and the plots.


class Findings:
    """Each is worked out when it is first asked for. None reads a sampler's record."""

    def __init__(self, table: Table, trials: Sequence[FrozenTrial], objectives: Objectives) -> None:
        self.table, self.seen, self.objectives = table, table.seen, objectives
        self._trials = {trial.number: trial for trial in trials}

    @cached_property
    def overview(self) -> Overview | None:
        with computing():
            return overview_of(self.seen)

    @cached_property
    def plausibility(self) -> Plausibility | None:
        return None if self.overview is None else Plausibility(self.overview)

    @cached_property
    def _prospects(self) -> Prospects | None:
        return None if self.overview is None else Prospects(self.overview)

    @property
    def lack(self) -> str:
        """Why there is no overview, as a clause."""
        needed = trials_needed(self.seen.domain.dim)
        with computing():
            count = np.count_nonzero(self.seen.valued)
        if not self.table.space.names:
            return "no finished trial has a parameter to search"
        if count < needed:
            return f"it takes {needed} trials with a value, and there are {count}"
        return "the values are all alike" if len(self.front) else "no completed trial is feasible"

    @cached_property
    def front(self) -> Ints:
        """The best rows that are feasible and lie in today's ranges, by their first objective.

        As in Optuna, there is one best trial, but a Pareto front has all trials of equal values.
        """
        with computing():
            rows = np.flatnonzero(self.seen.eligible)
        places = standing(self.seen.values[rows].clip(min=-1e308))
        rows = rows[places == places.min(initial=np.inf)][: None if self.objectives.several else 1]
        return np.asarray(rows[np.argsort(self.seen.values[rows, 0], kind="stable")])

    @cached_property
    def choice(self) -> Choice | None:
        """None without a feasible trial, or with several objectives."""
        if not len(self.front) or self.objectives.several:
            return None
        with computing():
            if self.overview is None:
                return Choice(self.seen.best, 0.0)
            return denoised_best(self.overview)

    @cached_property
    def importances(self) -> list[dict[str, float]]:
        """For each objective."""
        return [self._importances(j) for j in range(self.seen.n_objectives)]

    def _importances(self, objective: int) -> dict[str, float]:
        space = self.table.space
        if not space.names:
            return {}
        shares = np.full(len(space.names), 1 / len(space.names))
        if self.overview is not None:
            with computing():
                shares = total_effects(self.overview, objective).astype(float)
        order = np.argsort(-shares, kind="stable")
        searched = {space.names[j]: float(shares[j]) for j in order}
        return searched | dict.fromkeys(space.constants, 0.0)

    @cached_property
    def ranked(self) -> list[str]:
        """The searched parameters, by the most that they matter to an objective."""
        return sorted(self.table.space.names, key=lambda n: -max(i[n] for i in self.importances))

    @cached_property
    def ranges_to_widen(self) -> dict[str, str]:
        if self.overview is None:
            return {}
        with computing():
            sides = blocking_bounds(self.overview)
        space = self.table.space
        return {
            space.names[j]: side
            for j, side in sides.items()
            # Ax orders any two choices, and words have no range to widen.
            if all(
                type(c) in (int, float)
                for c in getattr(space.distributions[space.names[j]], "choices", ())
            )
        }

    def gain(self, level: float) -> float:
        """By how much the best value can still be beaten."""
        with computing():
            return math.inf if self._prospects is None else self._prospects.gain(level)

    @property
    def standstill(self) -> Standstill | None:
        with computing():
            return None if self._prospects is None else self._prospects.standstill

    def best_case(self, level: float, n_rows: int | None = None) -> float:
        """In the objective's direction; with ``n_rows``, as it stood after so many trials."""
        self.objectives.require_one("best_case", "`study.best_trials` for the front so far")
        with computing():
            if n_rows is None or n_rows >= len(self.seen):
                return self.table.signs[0] * _lowest(self.seen, self.gain(level))
            seen = self.seen.only(np.arange(n_rows))
            overview = overview_of(seen)
            gain = math.inf if overview is None else Prospects(overview).gain(level)
            return self.table.signs[0] * _lowest(seen, gain)

    def trial_at(self, row: int) -> FrozenTrial:
        return self._trials[int(self.seen.numbers[row])]


def _lowest(seen: Observations, gain: float) -> float:
    return -math.inf if math.isinf(gain) else float(seen.values[seen.eligible].min()) - gain
