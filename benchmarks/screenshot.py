"""Takes the README's picture of the HTML report. Needs playwright, and Chromium on the PATH."""

import shutil
import tempfile
from pathlib import Path

import optuna

from benchmarks import learners, live, runner
from optuna_contraction import cli

_IMAGE = Path(__file__).parents[1] / "docs" / "images" / "report.png"
_FLAGS = ["--disable-gpu", "--host-resolver-rules=MAP * ~NOTFOUND"]


def write_report(folder: Path) -> Path:
    storage, page = f"sqlite:///{folder / 'study.db'}", folder / "report.html"
    sampler = runner.make_sampler("default", 0)
    study = optuna.create_study(storage=storage, study_name="lightgbm", sampler=sampler)
    study.optimize(live.Task(learners.lightgbm, "hprice2").objective(0), n_trials=100)
    cli.main(["report", "--storage", storage, "--study-name", "lightgbm", "--html", str(page)])
    return page


def main() -> None:
    from playwright.sync_api import sync_playwright  # Not in the benchmarks' extra.

    runner.quiet()
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"), args=_FLAGS)
        page = browser.new_page(viewport={"width": 1020, "height": 1030})
        page.goto(write_report(Path(folder)).as_uri())
        page.locator(".gtitle").first.wait_for()
        page.screenshot(path=_IMAGE)
        browser.close()


if __name__ == "__main__":
    main()
