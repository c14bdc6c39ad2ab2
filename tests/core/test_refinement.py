"""Gradient steps from a candidate."""

import numpy as np

from optuna_contraction.core.proposals import candidates, refinement
from tests.helpers import median, records_of, run

DIM = 120


def sphere(trial):
    return sum((trial.suggest_float(f"x{j}", 0, 1) - j / DIM) ** 2 for j in range(DIM))


def test_among_very_many_axes_the_cheap_solver_gains_as_much_as_the_dense_one(monkeypatch):
    shares = []

    def watched(survey, acquisition, start, free):
        cheap = refinement.refine(survey, acquisition, start, free)
        with monkeypatch.context() as patch:
            patch.setattr(refinement, "_MOST_DENSE", DIM)
            dense = refinement.refine(survey, acquisition, start, free)
        before, *after = acquisition(survey.seen.domain.embed(np.array([start, cheap, dense])))
        if (cheap != dense).any():
            shares.append((before - after[0]) / (before - after[1]))
        return cheap

    monkeypatch.setattr(candidates, "refine", watched)
    run(sphere, 22)
    assert len(shares) >= 5
    assert median(shares) > 0.9


def test_among_very_many_axes_the_steps_still_stop_at_a_constraint(monkeypatch):
    excesses = []

    def watched(survey, acquisition, start, free):
        point = refinement.refine(survey, acquisition, start, free)
        if 0 in survey.models.gates and survey.seen.eligible.any():
            gate, limit = survey.models.gates[0], survey.models.limits[0]
            excesses.append(gate.mean(survey.seen.domain.embed(point[None]))[0] - limit)
        return point

    monkeypatch.setattr(candidates, "refine", watched)
    run(
        lambda trial: sum(trial.suggest_float(f"x{j}", 0, 1) for j in range(DIM)),
        20,
        constraints_func=lambda trial: [0.48 * DIM - sum(trial.params.values())],
    )
    assert len(excesses) >= 5
    assert median(excesses) < 1e-3


def test_steps_that_strain_against_their_bounds_raise_no_warning():
    study = run(
        lambda trial: sum(np.sin(trial.suggest_float(f"x{j}", -2, 2)) for j in range(4)),
        25,
        constraints_func=lambda trial: [1 + sum(x * x for x in trial.params.values())],
    )
    assert [entry["kind"] for entry in records_of(study)].count("improvement") > 10
