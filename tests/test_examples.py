"""Runs what the manual tells users to run. Slow: select with ``-m examples``."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from tests.helpers import SEED, SEEDS

pytestmark = pytest.mark.examples

ROOT = Path(__file__).parents[1]
NEEDS = {
    "ax_client.py": "ax",
    "search_cv.py": "optuna_integration",
    "ray_tune.py": "ray",
    "example.py": "optunahub",
}
# The number that each example prints after "Best ...", and the range that it must be in.
RESULTS = {
    "tune_classifier.py": (0.97, 1),
    "error_and_size.py": (0, 0.1),
    "resume.py": (0, 3),
    "worker_processes.py": (0, 0.01),
    "pruning_and_constraints.py": (0.9, 1),
    "search_cv.py": (0.98, 1),
    "ax_client.py": (0.49, 0.51),
    "ray_tune.py": (0, 1e-3),
    "lennard_jones.py": (-6.000001, -5.9999),
    "example.py": (0.95, 1.05),
}
COMPARISON = ROOT / "examples/compare_samplers.py"
EXAMPLES = [
    *sorted(set(ROOT.glob("examples/*.py")) - {COMPARISON}),
    ROOT / "hub/samplers/contraction/example.py",
]
PAGES = [
    page
    for page in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")))
    if "```python" in page.read_text("utf-8")
]


def output_of(*arguments, cwd):
    environment = {**os.environ, "PYTHONPATH": str(ROOT)}
    result = subprocess.run(
        [sys.executable, *arguments], cwd=cwd, env=environment, capture_output=True, text=True
    )
    assert result.returncode == 0, result.stderr
    assert "FallbackWarning" not in result.stderr
    return result.stdout


def seeded(code, seed):
    return code.replace("seed=0", f"seed={seed}")


def output_of_example(path, seed, folder):
    """Runs a copy with another seed, in a new folder, since some examples store their study."""
    code = seeded(path.read_text("utf-8"), seed).replace("__file__", repr(str(path)))
    folder.mkdir()
    (folder / path.name).write_text(code, "utf-8")
    return output_of(path.name, cwd=folder)


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.name)
def test_an_example_finds_its_optimum(path, tmp_path):
    pytest.importorskip(NEEDS.get(path.name, "optuna"))
    low, high = RESULTS[path.name]

    def best(seed):
        output = output_of_example(path, seed, tmp_path / str(seed))
        return float(re.search(r"Best \D*?(-?\d[\d.e-]*)", output)[1])

    # A run is slow, so the other seeds are only asked to outvote a miss.
    first, *others = SEEDS
    if not low <= best(first) <= high:
        for seed in others:
            assert low <= best(seed) <= high


def test_the_example_of_a_comparison_lists_its_samplers(tmp_path):
    lines = output_of(COMPARISON, cwd=tmp_path).splitlines()
    assert [line.split()[0] for line in lines[1:4]] == ["contraction", "tpe", "cmaes"]


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_the_python_blocks_of_a_page_run_in_order(page, tmp_path):
    code = "\n".join(re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.DOTALL))
    if "Dashboard" in code:
        pytest.importorskip("optuna_dashboard")
    output_of("-c", seeded(code, SEED), cwd=tmp_path)


def test_every_benchmark_can_be_imported(tmp_path):
    pytest.importorskip("cocoex")
    modules = [f"benchmarks.{path.stem}" for path in ROOT.glob("benchmarks/[a-z]*.py")]
    output_of("-c", f"import {', '.join(modules)}", cwd=tmp_path)


@pytest.mark.parametrize(
    ("command", "words"),
    [
        (
            "headline --only branin,f5-5,Bench-car,vectors/hprice2 --seeds 1 --gp-seeds 0",
            "ContractionSampler",
        ),
        ("ablation --only branin --seeds 1", "no halo"),
        ("conditions --only vectors/hprice2,4x4,epochs/card --seeds 1", "Hyperband"),
        ("fronts --only spheres --seeds 1 --gp-seeds 0", "NSGAIISampler"),
        ("basins --only deceptive --seeds 1", "TPESampler"),
        ("paper --only quadratic --seeds 1 --bo-seeds 0", "logarithmic"),
        ("report --only neighbours --seeds 1", "trials saved"),
        ("coverage --only learner/meap01,extra_trees --seeds 1", "level 0.9"),
        ("stopping --only features/htv --seeds 1", "trials saved"),
        ("optima --only constraints --seeds 1", "median ratio"),
        ("widening --only features/htv --seeds 1", "ranges_to_widen"),
        ("importances --only vectors/pntsprd --seeds 1", "overlooked"),
        ("recommendation --only one_tree --seeds 1", "the same"),
        ("retention --only branin --seeds 1", "t = 4.5"),
        ("workers --only branin --seeds 1", "in memory"),
    ],
)
def test_a_benchmark_runs(command, words, tmp_path):
    pytest.importorskip("cocoex")
    arguments = ["-m", "tests.shortened", *command.split(), "--results", tmp_path]
    assert words in output_of(*arguments, cwd=tmp_path)
