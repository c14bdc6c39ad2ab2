import pytest
from optuna.distributions import CategoricalDistribution, FloatDistribution, IntDistribution

from optuna_contraction import get_contraction
from optuna_contraction.report.text import describe_range, format_table
from tests.helpers import stored_study


def test_a_table_aligns_names_left_and_numbers_right():
    table = format_table(["name", "n"], [["a", "100"], ["longer", "2"]], n_left=1)
    assert table.splitlines() == ["name      n", "a       100", "longer    2"]


def test_a_table_counts_the_columns_that_a_terminal_gives_each_letter():
    table = format_table(["name", "n"], [["学习率", "1"], ["e\u0301", "二"]], n_left=1)
    assert table.splitlines() == ["name     n", "学习率   1", "e\u0301       二"]


@pytest.mark.parametrize(
    ("distribution", "text"),
    [
        (CategoricalDistribution(["a", None]), "'a', None"),
        (IntDistribution(4, 4), "4"),
        (FloatDistribution(0.123456, 7.0), "0.1235 to 7"),
        (FloatDistribution(1.00001234, 1.00002789), "1.000012 to 1.000028"),
    ],
)
def test_a_range_has_the_digits_that_tell_its_ends_apart(distribution, text):
    assert describe_range(distribution) == text


@pytest.mark.parametrize("name", ["adaptive", "paper"])
def test_the_printed_report_has_the_figures_of_the_stages(name):
    contraction = get_contraction(stored_study(name))
    search, table, _ = str(contraction).split("Where the sampler is looking")[1].split("\n\n")
    headline, lines = search.splitlines()[1], table.splitlines()[1:]
    share = next(word for word in headline.split() if word[0].isdigit() and "." in word)
    volume = float(share[:-1]) / 100 if share.endswith("%") else float(share)
    assert volume == pytest.approx(contraction.stages[-1].volume, rel=0.05, abs=5e-4)
    for k, (stage, line) in enumerate(zip(contraction.stages, lines, strict=False), start=1):
        cells = line.replace("not passed", "failed").split()
        assert list(map(int, cells[:3])) == [k, stage.trial_number, stage.n_samples]
        assert float(cells[3]) == pytest.approx(stage.threshold, rel=1e-3)
        assert (cells[5] == "passed") == stage.passed_error_test
        assert [float(cells[4]), float(cells[6])] == pytest.approx(
            [stage.error_bound, stage.volume], rel=0.06
        )
