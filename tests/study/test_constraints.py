import math

import pytest
from optuna.trial import Trial

from optuna_contraction import get_contraction
from tests.helpers import bowl, distance, for_most_seeds, median, params_of, run, runs, xy


def constrained(constraints, n_trials, **options):
    return runs(bowl, n_trials, constraints_func=lambda t: constraints(**t.params), **options)


def ends_near(optimum, within, constraints, n_trials, **options):
    options["constraints_func"] = lambda trial: constraints(**trial.params)

    def holds(seed):
        contraction = get_contraction(run(bowl, n_trials, seed=seed, **options))
        return distance(contraction.basins()[0].params, *optimum) < within

    return for_most_seeds(holds)


@pytest.mark.skipif(not hasattr(Trial, "set_constraint"), reason="this Optuna has no such method")
@pytest.mark.parametrize(
    "constraints",
    [
        lambda x, y: [math.hypot(x + 1.5, y + 0.4) - 0.1],
        lambda x, y: [y - 3, y - 2.5, y - 1, y, x - 1, x],
    ],
    ids=["nothing feasible at first", "many"],
)
@pytest.mark.slow
def test_set_constraint_gives_the_same_search_and_report_as_a_function(constraints):
    def objective(trial):
        for i, value in enumerate(constraints(*xy(trial))):
            trial.set_constraint(f"limit {i}", value)
        return bowl(trial)

    named = run(objective, 50)
    listed = run(bowl, 50, constraints_func=lambda trial: constraints(**trial.params))
    assert params_of(named) == params_of(listed)
    first, second = get_contraction(named), get_contraction(listed)
    assert first.stages == second.stages
    assert first.basins()[0].params == second.basins()[0].params


@pytest.mark.parametrize(
    ("constraints", "optimum"),
    [
        (lambda x, y: [x], (0.0, -0.4)),
        (lambda x, y: [x - 0.2, 0.3 - y], (0.2, 0.3)),
        (lambda x, y: [math.hypot(x + 1.5, y + 0.4) - 0.1], (-1.4, -0.4)),
        (lambda x, y: [0.25 - (x - 0.9) ** 2 - (y + 0.4) ** 2], (0.4, -0.4)),
        (lambda x, y: [y - 3, y - 2.5, y - 1, y, x - 1, x], (0.0, -0.4)),
    ],
    ids=["boundary", "corner", "nothing feasible at first", "nonconvex", "many"],
)
@pytest.mark.studies
def test_the_set_contracts_to_the_feasible_optimum(constraints, optimum):
    contractions = [get_contraction(study) for study in constrained(constraints, 70)]
    bests = [contraction.basins()[0].params for contraction in contractions]
    assert all(max(constraints(**best)) <= 0 for best in bests)
    assert median(distance(best, *optimum) for best in bests) < 0.02
    assert median(c.stages[-1].volume if c.stages else 1.0 for c in contractions) < 0.05
    assert not median(c.contains({"x": 0.7, "y": -0.4}) for c in contractions)


@pytest.mark.studies
def test_a_tight_limit_on_a_cost_that_spans_decades():
    def loss(trial):
        width, depth, epochs = (trial.suggest_float(name, 1, 100, log=True) for name in "wde")
        return 2 / width**0.5 + 1 / depth**0.5 + 1 / epochs**0.5

    def overtime(trial):
        return [trial.params["w"] ** 2 * trial.params["d"] * trial.params["e"] - 40]

    bests = []
    for study in runs(loss, 30, constraints_func=overtime):
        kept = [trial for trial in study.trials if overtime(trial)[0] <= 0]
        assert kept
        best = min(kept, key=lambda trial: trial.value)
        assert get_contraction(study).contains(best.params)
        bests.append(best.value)
    assert median(bests) == pytest.approx(4 / 40 ** (1 / 8), abs=1e-3)  # All three are equal there.


@pytest.mark.studies
def test_a_corner_where_the_last_of_many_constraints_meet():
    def loss(trial):
        return -sum(trial.suggest_float(f"x{i}", 0, 1) for i in range(4))

    def limits(trial):
        x = list(trial.params.values())
        return [v - 0.9 for v in x] + [10**i * (v * v - 0.25) for i, v in enumerate(x)]

    def finds_it(seed):
        trials = run(loss, 25, seed=seed, constraints_func=limits).trials
        return any(t.value < -1.999 and max(limits(t)) <= 0 for t in trials)

    assert for_most_seeds(finds_it)


@pytest.mark.slow
def test_a_constraint_that_is_only_a_flag():
    assert ends_near((0.3, -0.4), 0.1, lambda x, y: [float(x > 0.3)], 80)


@pytest.mark.slow
def test_the_paper_method_takes_constraints():
    assert ends_near((0.0, -0.4), 0.02, lambda x, y: [x], 70, method="paper")


@pytest.mark.studies
@pytest.mark.skipif(not hasattr(Trial, "set_constraint"), reason="this Optuna has no such method")
def test_a_constraint_that_one_trial_alone_reports_does_not_spoil_a_cut():
    def objective(trial):
        if trial.number == 2:
            trial.set_constraint("rare", 1.0)
        return bowl(trial)

    assert for_most_seeds(lambda seed: get_contraction(run(objective, 40, seed=seed)).stages)
