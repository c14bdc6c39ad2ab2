import numpy as np
import optuna
import pytest
from optuna.samplers import RandomSampler, TPESampler

from optuna_contraction import ContractionSampler, compare
from optuna_contraction.study import _optuna
from tests.helpers import SEED, bowl, n_distinct, run, xy


@pytest.mark.parametrize(("direction", "sign"), [("minimize", 1), ("maximize", -1)])
def test_compare_reports_each_samplers_runs(direction, sign, capsys):
    samplers = {"ours": ContractionSampler, "random": lambda s: RandomSampler(s)}
    result = compare(
        lambda t: sign * bowl(t), samplers, 25, 3, direction=direction, target=sign * 1e-3
    )
    assert "150/150" in capsys.readouterr().err
    ours, random = result.rows
    runs = [[t.value for t in run(bowl, 25, seed=s).trials] for s in range(3)]
    assert ours.median == sign * np.median(np.min(runs, axis=1))
    assert ours.quartiles[0] < ours.median < ours.quartiles[1]
    assert ours.trials_to_target == np.median(np.argmax(np.array(runs) <= 1e-3, axis=1) + 1)
    assert (ours.n_reached, random.n_reached, random.trials_to_target) == (3, 0, np.inf)
    assert ours.seconds_per_trial > 0
    assert [line.split()[0] for line in str(result).splitlines()] == ["sampler", "ours", "random"]
    assert [trace.name for trace in result.plot().data if trace.name] == ["ours", "random"]


def test_compare_reseeds_sampler_objects():
    samplers = {"ours": ContractionSampler(seed=SEED), "tpe": TPESampler(seed=SEED)}
    result = compare(bowl, samplers, 2, 3, show_progress_bar=False)
    assert n_distinct([trial for study in result.studies for trial in study.trials]) == 12


def test_only_feasible_completed_trials_count():
    class Constrained(RandomSampler):
        def after_trial(self, study, trial, state, values):
            _optuna.store_constraints(lambda t: [0.0, 0.5 - t.params["x"]], study, trial, state)

    def objective(trial):
        x, _ = xy(trial)
        trial.report(-9.0, 0)
        if trial.number % 3 == 2:
            raise optuna.TrialPruned
        return x

    result = compare(objective, {"one": Constrained}, 30, 3, show_progress_bar=False)
    completed = [[t.value for t in study.trials if t.number % 3 != 2] for study in result.studies]
    assert max(map(min, completed)) < 0
    assert result.rows[0].median == np.median(
        [min(v for v in run if v >= 0.5) for run in completed]
    )
    assert result.target == result.rows[0].median


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (({}, 5, 1), "`samplers`"),
        (({"a": "tpe"}, 5, 1), "Expected a sampler"),
        (({"a": RandomSampler}, 0, 1), "`n_trials`"),
        (({"a": RandomSampler}, 5, 0), "`n_seeds`"),
    ],
)
def test_a_wrong_argument_is_named_and_the_log_level_restored(arguments, words):
    optuna.logging.set_verbosity(optuna.logging.INFO)
    try:
        with pytest.raises(ValueError, match=words):
            compare(bowl, *arguments, show_progress_bar=False)
        assert optuna.logging.get_verbosity() == optuna.logging.INFO
    finally:
        optuna.logging.set_verbosity(optuna.logging.ERROR)


def test_the_table_and_the_plot_of_known_runs():
    values = iter([-9, -4, -3, -8, -2, -2, -7, -7, -1])  # Three runs of three trials.
    result = compare(
        lambda t: next(values),
        {"a": RandomSampler},
        3,
        3,
        direction="maximize",
        target=-2,
        show_progress_bar=False,
    )
    (row,) = result.rows
    assert (row.median, row.quartiles, row.trials_to_target, row.n_reached) == (
        -2,
        (-2.5, -1.5),
        3,
        2,
    )
    cells = str(result).splitlines()[1].split()
    assert cells == [
        "a",
        "-2",
        "-2.5",
        "to",
        "-1.5",
        "3",
        "2/3",
        f"{1e3 * row.seconds_per_trial:.1f}",
    ]
    total = sum(study.sampler._seconds["a"] for study in result.studies)
    assert 9 * row.seconds_per_trial == pytest.approx(total)
    band, line = result.plot().data
    assert (line.x, line.y) == ((1, 2, 3), (-8, -4, -2))
    assert (band.x, band.y) == ((1, 2, 3, 3, 2, 1), (-7.5, -3, -1.5, -2.5, -5.5, -8.5))


def compared(objective, samplers, n_trials=6, n_seeds=2):
    return compare(objective, samplers, n_trials, n_seeds, show_progress_bar=False).studies


def params_by_arm(study):
    return [[trial.params for trial in study.trials[i::2]] for i in range(2)]


def test_an_arm_that_stops_the_study_cuts_no_other_short_but_the_objective_can():
    samplers = {
        "grid": optuna.samplers.GridSampler({"x": [0.0, 1.0], "y": [0.0]}),
        "random": RandomSampler,
    }
    assert [len(study.trials) for study in compared(bowl, samplers)] == [12, 12]

    def stopping(trial):
        if trial.number == 7:
            trial.study.stop()
        return bowl(trial)

    assert [len(study.trials) for study in compared(stopping, samplers)] == [8, 8]


def test_two_arms_of_one_class_do_not_share_study_attributes():
    def genetic(shift):
        return lambda seed: optuna.samplers.NSGAIISampler(population_size=4, seed=seed + shift)

    (study,) = compared(bowl, {"a": genetic(0), "b": genetic(1)}, 16, 1)
    for shift, params in enumerate(params_by_arm(study)):
        alone = optuna.create_study(sampler=genetic(shift)(0))
        alone.optimize(bowl, n_trials=16)
        assert params == [trial.params for trial in alone.trials]


def test_an_objective_may_set_the_user_attribute_sampler():
    def objective(trial):
        trial.set_user_attr("sampler", "SMOTE")
        return bowl(trial)

    result = compare(
        objective, {"a": RandomSampler, "b": RandomSampler}, 3, show_progress_bar=False
    )
    assert [row.name for row in result.rows] == ["a", "b"]


def test_wrapped_samplers_and_those_with_locks_are_copied_and_reseeded():
    samplers = {
        "wrapped": optuna.samplers.PartialFixedSampler({"y": 0.0}, ContractionSampler(seed=SEED)),
        "genetic": optuna.samplers.NSGAIISampler(seed=SEED),
    }
    first, second = map(params_by_arm, compared(bowl, samplers))
    assert first[0] != second[0]
    assert first[1] != second[1]


def test_a_function_of_the_seed_may_name_types_that_were_never_imported():
    def make(*, seed) -> OnlyForCheckers:  # noqa: F821
        return RandomSampler(seed)

    (study,) = compared(bowl, {"random": make}, 3, 1)
    alone = optuna.create_study(sampler=RandomSampler(0))
    alone.optimize(bowl, n_trials=3)
    assert [t.params for t in study.trials] == [t.params for t in alone.trials]
