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
