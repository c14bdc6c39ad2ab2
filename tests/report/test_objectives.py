import numpy as np
import optuna
import pytest

from optuna_contraction import ContractionSampler, StopCallback, get_contraction
from optuna_contraction.cli import main
from optuna_contraction.visualization import plot_contraction, plot_front, plot_ranges, plot_stages
from tests.helpers import BOTH, SEED, SEGMENT, bowl, for_most_seeds, run, two_bowls


@pytest.fixture(scope="module")
def study():
    study = run(two_bowls, 45, direction=BOTH)
    study.set_metric_names(["error", "size"])
    return study


@pytest.mark.parametrize("sampler", [ContractionSampler, optuna.samplers.RandomSampler])
def test_the_plausible_set_holds_the_pareto_set_and_rules_out_the_far_corners(sampler):
    def holds(seed):
        study = optuna.create_study(directions=BOTH, sampler=sampler(seed=seed))
        study.optimize(two_bowls, n_trials=45)
        plausible = get_contraction(study).plausible()
        is_small = plausible.volume < 0.6 and not plausible.contains({"x": -1.9, "y": 1.9})
        return is_small and all(map(plausible.contains, SEGMENT))

    assert for_most_seeds(holds)


def test_the_searched_set_lies_along_the_pareto_set(study):
    contraction = get_contraction(study)
    assert all(abs(p["x"] - p["y"]) < 1 for p in contraction.sample(50, seed=SEED))
    box = contraction.distributions()["x"]
    assert -1.5 < box.low <= -0.5 < 1 <= box.high
    assert len(contraction.stages[-1].error_bound) == 2
    assert contraction.basins()[0].number in {trial.number for trial in study.best_trials}


def test_each_objective_has_its_own_importances():
    def objective(trial):
        x, y, z = (trial.suggest_float(name, 0, 1) for name in "xyz")
        return x + z / 10, (y - 0.3) ** 2 - z / 100

    study = run(objective, 25, direction=BOTH)
    study.set_metric_names(["error", "size"])
    contraction = get_contraction(study)
    assert contraction.importances(0)["x"] > 0.7
    assert contraction.importances("size")["y"] > 0.7
    with pytest.raises(ValueError, match=r"one of .*'error', 'size'"):
        contraction.importances(2)


@pytest.mark.parametrize(
    ("ask", "instead"),
    [
        (lambda study: get_contraction(study).recommended_trial, "best_trials"),
        (lambda study: get_contraction(study).plausible().best_case, "best_trials"),
        (lambda study: get_contraction(study).importances(), "objective=0"),
        (lambda study: get_contraction(study).ranges_to_widen(), "distributions"),
        (lambda study: get_contraction(study).category, "stages"),
        (lambda study: StopCallback(0.1)(study, study.trials[-1]), "n_trials"),
    ],
)
def test_what_needs_one_objective_says_what_to_use(study, ask, instead):
    with pytest.raises(ValueError, match=f"needs one objective.* Use .*{instead}"):
        ask(study)


def test_the_command_prints_the_front_and_writes_its_plot(study, tmp_path, capsys):
    url, page = f"sqlite:///{tmp_path}/a.db", tmp_path / "page.html"
    optuna.copy_study(from_study_name="study", from_storage=study._storage, to_storage=url)
    assert main(["report", "--storage", url, "--study-name", "study", "--html", str(page)]) == 0
    printed = capsys.readouterr().out
    assert f"Pareto front: {len(study.best_trials)} trials." in printed
    assert f"size is {min(t.values[1] for t in study.trials):.6g} at best" in printed
    assert "Pareto front and sets" in page.read_text(encoding="utf-8")


def test_the_front_is_plotted_in_both_spaces_with_the_same_colours(study):
    figure = plot_front(study, ["x", "y"], objectives=["size", 0])
    values, *places = [trace for trace in figure.data if trace.name == "Pareto front"]
    assert sorted(zip(values.y, values.x, strict=True)) == sorted(
        tuple(t.values) for t in study.best_trials
    )
    assert list(places[0].x) == pytest.approx([t.params["x"] for t in study.best_trials])
    assert [place.marker.color for place in places] == [values.marker.color] * 2
    with pytest.raises(ValueError, match="two different"):
        plot_front(study, objectives=[0, "error"])
    with pytest.raises(ValueError, match="Use `plot_contraction`"):
        plot_front(run(bowl, 3))


def test_the_other_plots_show_the_front_and_its_hypervolume(study):
    volumes = plot_stages(study).data[0].y
    assert (np.diff(volumes) >= 0).all()
    assert volumes[-1] > volumes[5]
    for plot, repeats in ((plot_contraction, 1), (plot_ranges, 2)):
        front = next(trace for trace in plot(study).data if trace.name == "Pareto front")
        assert len(front.x) == repeats * len(study.best_trials)


@pytest.mark.parametrize("n_trials", [0, 2])
def test_a_study_that_has_barely_begun(n_trials):
    study = run(two_bowls, n_trials, direction=BOTH)
    assert "too little evidence" in str(get_contraction(study))
    assert str(get_contraction(study)).startswith("Pareto front: ")
    assert all(plot(study).layout.title.text for plot in (plot_front, plot_stages, plot_ranges))


def test_trials_with_equal_values_are_all_on_the_front():
    study = run(lambda trial: np.round(two_bowls(trial)).tolist(), 30, direction=BOTH)
    best = study.best_trials
    assert len({tuple(trial.values) for trial in best}) < len(best)
    assert f"Pareto front: {len(best)} trials." in str(get_contraction(study))
    front = next(trace for trace in plot_front(study).data if trace.name == "Pareto front")
    assert len(front.x) == len(best)
