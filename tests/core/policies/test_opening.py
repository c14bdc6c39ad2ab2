"""How the default corrects expected improvement before its first cut."""

import numpy as np
import pytest

from optuna_contraction.core.policies.adaptive import moves, tuning
from tests.helpers import SEED, reaches, run

FIRST = [9.0, 4.0, 7.0, 5.0, 12.0, 3.0]


def aim_after(values, monkeypatch, names="abcdefghijk"):
    """The margins of the proposal that follows such trials, and its models' warp."""
    values = np.array(values, dtype=float).reshape(len(values), -1)
    aims, most_improving = [], moves.most_improving

    def watched(request, survey, candidates, margin, **options):
        aims.append((margin, survey.models.objectives.warp))
        return most_improving(request, survey, candidates, margin, **options)

    def objective(trial):
        for name in names:
            trial.suggest_float(name, 0, 1)
        return values[trial.number % len(values)].tolist()

    monkeypatch.setattr(moves, "most_improving", watched)
    study = run(objective, 0, direction=["minimize"] * values.shape[1])
    for point in np.random.default_rng(SEED).random((len(values), len(names))):
        study.enqueue_trial(dict(zip(names, point, strict=True)))
    study.optimize(objective, n_trials=len(values) + 1)
    return aims[-1]


@pytest.mark.parametrize("last", [0.99, 1.0, 1.01])
def test_after_a_near_tie_the_aim_is_a_share_of_the_descent_so_far(monkeypatch, last):
    margin, warp = aim_after([*FIRST, 1.0, 1.001, 1.002, last], monkeypatch)
    descent = np.median(warp(np.array(FIRST)[:, None]))
    assert margin == pytest.approx([tuning.CLEAR_GAIN * descent])


@pytest.mark.parametrize("last", [-2.0, 3.5, np.inf])
def test_after_a_trial_that_brought_news_any_gain_will_do(monkeypatch, last):
    assert not aim_after([*FIRST, 1.0, 1.001, last], monkeypatch)[0].any()


def test_among_few_parameters_a_near_tie_changes_nothing(monkeypatch):
    assert not aim_after([*FIRST, 1.0, 1.001], monkeypatch, "abcdefghij")[0].any()


@pytest.mark.parametrize(("last", "tied"), [((1.01, 8.0), True), ((1.01, 5.0), False)])
def test_on_a_front_a_tie_is_one_with_any_member_in_every_objective(monkeypatch, last, tied):
    values = [*zip(FIRST, FIRST[::-1], strict=True), (1.0, 8.0), (6.0, 1.0), last]
    assert (aim_after(values, monkeypatch)[0] > 0).tolist() == [tied, tied]


def test_the_pull_does_not_hold_thirty_logarithmic_floats_in_the_middle():
    def objective(trial):
        return np.log10([trial.suggest_float(f"x{i}", 1, 1e4, log=True) for i in range(30)]).mean()

    # The middle gives 2, and the pull that suits ten axes about 1.4.
    assert reaches(1.15, objective, 14, n_seeds=31)


def test_length_scales_may_differ_soonest_among_very_few_axes_or_very_many():
    dims = range(1, 101)
    spreads = np.array([tuning.sparse_scale_sd(12, dim) for dim in dims])
    assert dims[spreads.argmin()] == tuning.FEW_AXES
    assert all(spreads[dim - 1] == tuning.scale_sd(12, dim) for dim in dims[: tuning.FEW_AXES])
    assert (np.diff(spreads[tuning.FEW_AXES - 1 :]) >= 0).all()
    assert spreads[-1] == tuning.scale_sd(12, 4)
