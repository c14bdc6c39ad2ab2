"""The paper's population and annealing rivals, from SciPy and pymoo."""

import contextlib

import numpy as np
from scipy import optimize
from scipy.stats import qmc

from benchmarks.functions import Function, Vector

RIVALS = ("DE", "SA", "PSO", "GA")


class _BudgetSpentError(Exception):
    pass


def run_rival(name: str, function: Function, budget: int, seed: int) -> list[float]:
    """The gaps of the first ``budget`` evaluations. Populations are of the paper's usual sizes."""
    gaps: list[float] = []

    def counted(x: Vector) -> float:
        if len(gaps) == budget:
            raise _BudgetSpentError
        gaps.append(function.gap(x))
        return gaps[-1]

    low, high = np.array(function.box, dtype=float).T
    with contextlib.suppress(_BudgetSpentError):
        if name == "DE":
            start = qmc.scale(qmc.LatinHypercube(len(low), seed=seed).random(10), low, high)
            settings = {"mutation": 0.85, "recombination": 0.5, "tol": 0, "polish": False}
            optimize.differential_evolution(
                counted, function.box, strategy="rand1bin", init=start, seed=seed, **settings
            )
        elif name == "SA":
            optimize.dual_annealing(counted, function.box, seed=seed, no_local_search=True)
        else:
            from pymoo.algorithms.soo.nonconvex import ga, pso
            from pymoo.optimize import minimize
            from pymoo.problems.functional import FunctionalProblem

            algorithm = pso.PSO(pop_size=20) if name == "PSO" else ga.GA(pop_size=40)
            problem = FunctionalProblem(len(low), counted, xl=low, xu=high)
            minimize(problem, algorithm, ("n_eval", budget), seed=seed)
    return gaps
