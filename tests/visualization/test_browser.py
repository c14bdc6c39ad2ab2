"""The dashboard and the HTML report, in a real browser."""

import shutil
from itertools import pairwise

import optuna
import pytest

from optuna_contraction import ContractionSampler, InterleavedSampler
from optuna_contraction.cli import main
from optuna_contraction.visualization import DashboardCallback, plot_contraction
from tests.helpers import SEED, bowl, run
from tests.servers import free_port, server

playwright = pytest.importorskip("playwright.sync_api")
pytest.importorskip("optuna_dashboard")

NAME = "<img src=x onerror=alert(1)></script>"
TITLES = ["Plausible and searched sets", "Progress", "Plausible ranges", "Samplers compared"]


@pytest.fixture(scope="module")
def url(tmp_path_factory):
    url = f"sqlite:///{tmp_path_factory.mktemp('dashboard') / 'study.db'}"
    arms = {
        "contraction": ContractionSampler(seed=SEED),
        "tpe": optuna.samplers.TPESampler(seed=SEED),
    }
    study = optuna.create_study(storage=url, study_name="study", sampler=InterleavedSampler(arms))
    study.optimize(
        lambda trial: bowl(trial) + trial.suggest_float(NAME, 0, 1),
        n_trials=70,
        callbacks=[DashboardCallback(every=35)],
    )
    return url


@pytest.fixture
def page():
    executable = shutil.which("chromium") or shutil.which("chromium-browser")
    if executable is None:
        pytest.skip("needs Chromium on the PATH")
    with playwright.sync_playwright() as driver:
        flags = [
            "--disable-gpu",
            "--disable-quic",
            "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
        ]
        browser = driver.chromium.launch(executable_path=executable, args=flags)
        yield browser.new_page(viewport={"width": 1500, "height": 1000})
        browser.close()


def assert_shows_the_plots(page):
    for title in TITLES:
        playwright.expect(page.locator(".gtitle", has_text=title)).to_have_count(1, timeout=60_000)
    assert page.locator(".ytick", has_text=NAME).count() >= 1


@pytest.mark.slow
def test_the_dashboard_shows_the_attributes_and_the_plots(url, page):
    port = free_port()
    code = "import optuna_dashboard, sys\n"
    code += "optuna_dashboard.run_server(sys.argv[2], '127.0.0.1', int(sys.argv[1]))"
    with server(code, port, url):
        page.goto(f"http://127.0.0.1:{port}/dashboard/studies/1")
        assert_shows_the_plots(page)
        playwright.expect(page.get_by_text("Still to gain")).to_be_visible()
        page.goto(f"http://127.0.0.1:{port}/dashboard/studies/1/trials?numbers=20")
        for text in ("contraction_stage", "contraction_kind", "improvement"):
            playwright.expect(page.get_by_text(text).first).to_be_attached(timeout=60_000)


@pytest.mark.slow
def test_the_html_report_opens_offline(url, page, tmp_path):
    path, requests = tmp_path / "report.html", []
    assert main(["report", "--storage", url, "--study-name", "study", "--html", str(path)]) == 0
    page.context.set_offline(True)
    page.on("request", lambda request: requests.append(request.url))
    page.goto(path.as_uri())
    assert_shows_the_plots(page)
    assert [r for r in requests if not r.startswith(("data:", "blob:"))] == [path.as_uri()]
    assert NAME in page.locator("table").inner_text()
    assert page.locator("li").first.inner_text().startswith("Best trial")


@pytest.mark.slow
@pytest.mark.parametrize(("low", "high"), [(0.01, 1.0), (20, 300), (1e-5, 1.0), (1e-8, 10.0)])
def test_a_logarithmic_axis_has_full_labels_that_stand_apart(low, high, page, tmp_path):
    def objective(trial):
        return trial.suggest_float("x", low, high, log=True) * trial.suggest_float("y", 1, 2)

    figure = plot_contraction(run(objective, 6), ["y", "x"])
    figure.update_layout(height=330).write_html(tmp_path / "plot.html")
    page.goto((tmp_path / "plot.html").as_uri())
    page.locator(".ytick text").first.wait_for()
    labels = page.locator(".ytick text").all()
    values = [float(label.text_content().replace("\N{MINUS SIGN}", "-")) for label in labels]
    assert len(values) >= 3
    assert values == sorted(set(values))
    assert low / 2 < values[0] < values[-1] < 2 * high
    boxes = [label.bounding_box() for label in labels]
    assert all(upper["y"] + upper["height"] < lower["y"] for lower, upper in pairwise(boxes))
