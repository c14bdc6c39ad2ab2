import numpy as np
import optuna
import pytest

from optuna_contraction import get_contraction
from optuna_contraction.report.snapshot import Snapshot
from optuna_contraction.report.text import describe_range
from optuna_contraction.visualization import (
    DashboardCallback,
    plot_comparison,
    plot_contraction,
    plot_ranges,
    plot_stages,
)
from optuna_contraction.visualization._ranges import ranges_figure
from tests.helpers import bowl, foreign, run, stored_study

MARKUP = "<b>kind</b> $x$"


def objective(trial):
    rate = np.log10(trial.suggest_float("rate", 1e-5, 1, log=True))
    return (
        (rate + 3) ** 2 + (trial.suggest_categorical(MARKUP, ["<i>", None]) is None) + bowl(trial)
    )


@pytest.fixture(scope="module")
def study():
    return run(objective, 60)


def test_the_darkest_cells_are_those_that_the_set_contains(study):
    shades, trials, _, _, heatmap, *_ = plot_contraction(study, ["rate", "x"]).data
    contraction, depths = get_contraction(study), np.array(heatmap.z)
    rates, xs = (
        np.sqrt(np.multiply(heatmap.x[1:], heatmap.x[:-1])),
        np.convolve(heatmap.y, [0.5] * 2, "valid"),
    )
    deepest = depths == len(contraction.stages)
    for i, j in [*np.argwhere(deepest)[::7], *np.argwhere(~deepest)[::900]]:
        assert (
            contraction.contains({**study.best_params, "rate": rates[j], "x": xs[i]})
            == deepest[i, j]
        )
    assert deepest.any()
    plausible, shaded = contraction.plausible(0.9), np.array(shades.z) >= 2
    for i, j in [*np.argwhere(shaded)[::29], *np.argwhere(~shaded)[::900]]:
        assert (
            plausible.contains({**study.best_params, "rate": rates[j], "x": xs[i]}) == shaded[i, j]
        )
    assert np.argmax(trials.marker.color) == np.argmax([trial.value for trial in study.trials])
    np.testing.assert_allclose(trials.x, [trial.params["rate"] for trial in study.trials])


def test_axes_are_logarithmic_or_categorical_and_names_stay_text(study):
    layout = plot_contraction(study, ["rate", MARKUP]).layout
    assert layout.xaxis.type == "log"
    assert layout.yaxis.ticktext == ("&lt;i&gt;", "None")
    assert layout.yaxis.title.text == "&lt;b&gt;kind&lt;/b&gt; &#36;x&#36;"
    assert f"other parameters as in trial {study.best_trial.number}" in layout.title.text
    assert layout.yaxis.title.text in plot_ranges(study).layout.yaxis.ticktext


def test_one_parameter_is_plotted_against_the_objective(study):
    assert plot_contraction(study, ["x"]).data[1].y == tuple(trial.value for trial in study.trials)


def test_the_stages_plot_shows_the_reports_figures(study):
    stages = get_contraction(study).stages
    lines = {trace.name: trace.y for trace in plot_stages(study).data}
    assert lines["Searched share"][:-1] == (1, *(stage.volume for stage in stages))
    assert lines["Best value"][-1] == study.best_value
    assert lines["Best case"][-1] == get_contraction(study).plausible().best_case
    assert len(lines["Best case"]) > 3


def test_the_bars_are_the_plausible_and_the_searched_range(study):
    bars, contraction = {t.name: t for t in plot_ranges(study, ["x"]).data}, get_contraction(study)
    for name, one in (("Searched", contraction), ("Plausible at 50%", contraction.plausible(0.5))):
        left, (start,), (width,) = one.distributions()["x"], bars[name].base, bars[name].x
        assert (4 * start - 2, 4 * width) == pytest.approx((left.low, left.high - left.low))
        assert left.low < study.best_params["x"] < left.high


def test_by_default_the_two_most_important_parameters_are_plotted():
    study = foreign(lambda t: sum(k * t.suggest_float(f"p{k}", 0, 1) for k in (0, 1, 3, 9)), 30)
    layout = plot_contraction(study).layout
    assert (layout.xaxis.title.text, layout.yaxis.title.text) == ("p9", "p3")


def test_the_dashboards_ranges_fit_its_card():
    study = foreign(lambda t: sum(t.suggest_float(f"p{k}", 0, 1) for k in range(30)), 2)
    layout = ranges_figure(Snapshot(study), height=450).layout
    assert (layout.height, len(layout.yaxis.ticktext)) == (450, 15)
    assert "15 most important of 30" in layout.title.text


@pytest.mark.parametrize("params", [["z", "x"], ["x", "x"], ["x", "y", "rate"], "x"])
def test_wrong_parameters_are_refused(study, params):
    with pytest.raises(ValueError, match="param"):
        plot_contraction(study, params)


@pytest.mark.parametrize("plot", [plot_contraction, plot_stages, plot_ranges, plot_comparison])
def test_an_empty_study_gives_a_figure_that_says_so(plot):
    assert "no " in plot(optuna.create_study()).layout.annotations[0].text.lower()


def test_integer_cells_are_centred_on_their_values_and_the_star_is_the_best_trial():
    study = stored_study("paper")
    heatmap, _, _, star, *_ = plot_contraction(study, ["depth", "x"]).data
    assert heatmap.x == (0.5, 1.5, 2.5, 3.5, 4.5)
    best = min(
        (t for t in study.trials if "depth" in t.params and t.value is not None),
        key=lambda t: t.value,
    )
    assert [*star.x, *star.y] == pytest.approx([best.params["depth"], best.params["x"]])


def test_the_ranges_plot_marks_the_recommended_trial_and_says_what_is_left():
    study = stored_study("paper")
    figure, left = (
        plot_ranges(study, ["y", "x"]),
        get_contraction(study).plausible().distributions(),
    )
    recommended = get_contraction(study).recommended_trial
    assert 4 * figure.data[-1].x[1] - 2 == pytest.approx(recommended.params["x"])
    assert [note.text for note in figure.layout.annotations] == [
        describe_range(left[n]) for n in "yx"
    ]


@pytest.mark.parametrize("name", ["adaptive", "paper"])
def test_the_stages_plot_tells_tested_cuts_from_untested_ones(name):
    study = stored_study(name)
    stages = get_contraction(study).stages
    shown = {trace.name: list(trace.x) for trace in plot_stages(study).data}
    assert shown["Passed the error test"] == [s.trial_number for s in stages if s.passed_error_test]
    assert shown["Did not pass"] == [s.trial_number for s in stages if not s.passed_error_test]


def test_the_dashboard_is_updated_after_every_so_many_trials():
    pytest.importorskip("optuna_dashboard")
    published = []

    class Noting(DashboardCallback):
        def publish(self, study):
            published.append(len(study.trials))

    optuna.create_study().optimize(bowl, n_trials=7, callbacks=[Noting(every=3)])
    assert published == [3, 6]
