import numpy as np
import optuna
import pytest

from benchmarks import functions
from optuna_contraction import get_contraction
from optuna_contraction.core.sets.region import Region
from optuna_contraction.report.snapshot import Snapshot
from tests.helpers import SEED, bowl, run, run_with


def mixed(trial):
    rate = np.log10(trial.suggest_float("rate", 1e-5, 1, log=True))
    width = trial.suggest_float("width", 0.1, 2.1, step=0.1)
    return (
        (rate + 3) ** 2
        + (trial.suggest_int("depth", 2, 40, step=2) - 10) ** 2 / 100
        + (width - 0.7) ** 2
        + 3 * (trial.suggest_categorical("kind", ["a", "b", "c"]) != "b")
        + trial.suggest_int("only", 4, 4)
    )


@pytest.fixture(scope="module")
def study():
    return run(mixed, 70)


@pytest.mark.parametrize("objective", [functions.QUADRATIC, mixed])
@pytest.mark.slow
def test_volumes_agree_with_counting(objective):
    study = run(
        objective, 130, method="paper", confidence=0
    )  # Cuts that halve, and so can be counted.
    region = Snapshot(study).region
    points = np.random.default_rng(SEED + 5).random((600_000, region.domain.dim))
    volumes = [stage.volume for stage in get_contraction(study).stages]
    compared = []
    for cut, volume in zip(region.cuts, volumes, strict=True):
        points = points[Region(region.domain, (cut,)).contains(points)]
        if len(points) > 1000:
            compared.append(volume)
            assert volume == pytest.approx(len(points) / 600_000, rel=0.35)
    assert min(compared) < 0.02


def test_samples_lie_in_the_set_and_in_its_distributions(study):
    contraction = get_contraction(study)
    samples, distributions = contraction.sample(50, seed=SEED), contraction.distributions()
    assert samples == contraction.sample(50, seed=SEED) != contraction.sample(50, seed=SEED + 1)
    assert contraction.sample(0) == []
    for params in [*samples, study.best_params]:
        assert contraction.contains(params)
        assert all(d._contains(d.to_internal_repr(params[n])) for n, d in distributions.items())
    assert distributions["kind"].choices == ("b",)
    assert 1e-4 < distributions["rate"].low < 1e-3 < distributions["rate"].high < 1e-2
    assert (distributions["rate"].log, distributions["depth"].step) == (True, 2)


def test_both_tables_list_the_parameters_in_one_order(study):
    tables = [part for part in str(get_contraction(study)).split("\n\n") if part[:9] == "parameter"]
    ranked, searched = ([row.split()[0] for row in table.splitlines()[1:]] for table in tables)
    assert searched == [*ranked, "only"]


def test_contains_explains_a_wrong_point(study):
    contraction, best = get_contraction(study), study.best_params
    for wrong in ({"kind": "a"}, {"kind": "z"}, {"rate": 7.0}, {"rate": -1.0}, {"only": 5}):
        assert not contraction.contains({**best, **wrong})
    with pytest.raises(ValueError, match="no parameter 'rte'"):
        contraction.contains({**best, "rte": 1})
    with pytest.raises(ValueError, match="'depth' is missing"):
        contraction.contains({"rate": 1e-3})


def test_a_freshly_loaded_study_reports_the_same_and_is_not_changed(tmp_path):
    path = tmp_path / "study.db"
    live = get_contraction(run(bowl, 35, storage=f"sqlite:///{path}"))
    before = path.read_bytes()
    loaded = get_contraction(optuna.load_study(study_name="study", storage=f"sqlite:///{path}"))
    assert live.stages
    for view in (str, lambda c: (c.stages, c.basins(), c.distributions(), c.sample(5, seed=SEED))):
        assert view(loaded) == view(live)
    assert path.read_bytes() == before


def test_the_gap_bound_holds_on_a_smooth_function():
    study = run(functions.QUADRATIC, 50, method="paper", percentile=25, max_contractions=3)
    contraction = get_contraction(study)
    gaps = [functions.QUADRATIC.gap([p["x0"], p["x1"]]) for p in contraction.sample(300, seed=SEED)]
    stage = contraction.stages[-1]
    assert stage.gap_bound / 5 < max(gaps) <= stage.gap_bound * 1.001
    first, values = contraction.stages[0], [trial.value for trial in study.trials]
    assert first.convergence_factor == pytest.approx(
        first.gap_bound / np.ptp(values[: first.trial_number])
    )


@pytest.mark.slow
def test_untested_cuts_and_reopenings_are_shown():
    def untested_of(contraction):
        return [stage for stage in contraction.stages if not stage.passed_error_test]

    contraction = get_contraction(run_with(untested_of, functions.ackley(3, -25, 40), 110))
    untested = untested_of(contraction)
    assert all(stage.gap_bound is None for stage in untested)
    assert str(contraction).count("not passed") == len(untested)

    study = run_with(lambda contraction: contraction.stages, bowl, 40)
    n_cuts = len(get_contraction(study).stages)
    study.enqueue_trial({"x": -1.9, "y": 1.9})
    study.optimize(lambda trial: bowl(trial) - 3, n_trials=1)
    contraction = get_contraction(study)
    assert (contraction.reopenings[-1].trial_number, contraction.reopenings[-1].n_withdrawn) == (
        40,
        n_cuts,
    )
    assert contraction.contains(study.best_params)
    assert "Reopened" in str(contraction)


def test_a_study_without_cuts_says_so():
    empty, foreign = optuna.create_study(), optuna.create_study()
    foreign.optimize(bowl, n_trials=5)
    for study, words in ((empty, "No trial"), (foreign, "No trial"), (run(bowl, 6), "No cut")):
        contraction = get_contraction(study)
        assert words in str(contraction)
        assert (contraction.stages, contraction.category) == ([], "undetermined")
        assert contraction.contains({"x": 0.0, "y": 0.0})
    contraction = get_contraction(foreign)
    assert contraction.distributions() == foreign.trials[0].distributions
    assert contraction.basins() == [foreign.best_trial]
    assert len(contraction.sample(3)) == 3
    with pytest.raises(ValueError, match="no trial"):
        get_contraction(empty).sample(1)
