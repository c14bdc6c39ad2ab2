"""Runs the benchmark that the first argument names, on budgets too small to measure anything."""

import importlib
import multiprocessing
import sys
from dataclasses import replace

BUDGETS = {
    "N_TRIALS": 24,
    "N_WHOLE_TRIALS": 8,
    "N_TIMED": 20,
    "N_SETTINGS": 20,
    "N_RETRAININGS": 3,
    "N_FIRST": 20,
    "N_MORE": 4,
}


def shorten(module):
    for name in BUDGETS.keys() & vars(module).keys():
        setattr(module, name, BUDGETS[name])


def main():
    name = f"benchmarks.{sys.argv.pop(1)}"
    if sys.platform == "linux":
        multiprocessing.set_start_method("fork")  # Other workers import the full budgets anew.
        shorten(importlib.import_module("benchmarks.live"))  # Others read its budget on import.
        importlib.import_module(name)
        for key, module in list(sys.modules.items()):
            if key.startswith("benchmarks."):
                shorten(module)
        problems = importlib.import_module("benchmarks.suites").PROBLEMS
        problems |= {key: replace(p, n_trials=BUDGETS["N_TRIALS"]) for key, p in problems.items()}
    importlib.import_module(name).main()


if __name__ == "__main__":
    main()
