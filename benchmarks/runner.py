"""Runs jobs in parallel behind a progress bar, and keeps each result so that a run can resume."""

import argparse
import hashlib
import json
import warnings
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from pathlib import Path
from typing import Any

import optuna
from optuna.samplers import BaseSampler
from threadpoolctl import threadpool_limits
from tqdm import tqdm

import optuna_contraction
from optuna_contraction import ContractionSampler, FallbackWarning

Job = tuple[Any, ...]
PEERS = ("GPSampler", "TPESampler", "CmaEsSampler", "RandomSampler")


def make_sampler(name: str, seed: int, **options: Any) -> BaseSampler:
    """One of PEERS at its defaults, or "default" or "paper" for ours."""
    if name == "NSGAIISampler":  # Its default population would outlast half of the budget.
        return optuna.samplers.NSGAIISampler(seed=seed, population_size=16)
    if name in PEERS:
        return getattr(optuna.samplers, name)(seed=seed)
    return ContractionSampler(
        seed=seed, method="paper" if name == "paper" else "adaptive", **options
    )


def quiet() -> None:
    """Silences logs and warnings, but makes a numerical fallback an error."""
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    warnings.simplefilter("ignore")
    warnings.simplefilter("error", FallbackWarning)


def parser(description: str | None, seeds: int) -> argparse.ArgumentParser:
    result = argparse.ArgumentParser(description=description)
    result.add_argument("--seeds", type=int, default=seeds)
    result.add_argument("--jobs", type=int, default=2, help="processes to run at once")
    result.add_argument("--only", default="", help="comma-separated parts of problem names")
    result.add_argument("--results", type=Path, default=Path(__file__).with_name("results"))
    return result


def selected(names: Iterable[str], args: argparse.Namespace) -> list[str]:
    return [name for name in names if any(part in name for part in args.only.split(","))]


def _call(function: Callable[..., Any], job: Job) -> Any:
    quiet()
    with threadpool_limits(1):
        return function(*job)


def run_all(
    function: Callable[..., Any], jobs: Sequence[Job], args: argparse.Namespace, ours: bool = True
) -> dict[Job, Any]:
    """Calls ``function(*job)`` for each job that has no stored result.

    Results of ``ours`` are stored under a digest of the package, so that no change to it meets
    stale ones. After a change to a benchmark itself, delete its results.
    """
    sources = sorted(Path(optuna_contraction.__file__).parent.rglob("*.py"))
    version = hashlib.sha256(b"".join(p.read_bytes() for p in sources)).hexdigest()[:10]
    args.results.mkdir(parents=True, exist_ok=True)
    path = args.results / f"{function.__name__}-{version if ours else 'peers'}.jsonl"
    path.touch()
    lines = path.read_text().splitlines()
    stored = [json.loads(line) for line in lines if line.endswith("}")]  # Not one cut short.
    results = {tuple(entry["job"]): entry["result"] for entry in stored}
    missing = [job for job in jobs if job not in results]
    with ProcessPoolExecutor(args.jobs) as pool, path.open("a") as file:
        futures = {pool.submit(_call, function, job): job for job in missing}
        try:
            for future in tqdm(as_completed(futures), total=len(futures), disable=not futures):
                job = futures[future]
                results[job] = future.result()
                entry = {"job": job, "result": results[job], "done": True}
                print("\n" + json.dumps(entry), end="", file=file, flush=True)
        finally:
            pool.shutdown(cancel_futures=True)
    return {job: results[job] for job in jobs}


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """As Markdown, ready for the docs."""
    print(f"\n{title}\n")
    for cells in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(str, cells)) + " |")
