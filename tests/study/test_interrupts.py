"""Ctrl-C, or a timeout's signal, can strike at any line of a proposal."""

import contextlib
import itertools
import sys
from pathlib import Path

import numpy as np
import optuna

from optuna_contraction import study as adapter
from tests.helpers import bowl, copy_of, run

FOLDER = str(Path(adapter.__file__).parent)


def learning(trial):
    loss = bowl(trial)
    trial.report(loss + 1, 0)
    if trial.number % 3 == 2:
        raise optuna.TrialPruned
    return loss


def interrupt(study, at):
    """Runs a trial up to its ``at``-th line in the adapter, and returns how many it has run."""
    lines = itertools.count()

    def trace(frame, event, _):
        if event == "line" and next(lines) == at:
            raise KeyboardInterrupt
        return trace if frame.f_code.co_filename.startswith(FOLDER) else None

    earlier = sys.gettrace()
    sys.settrace(trace)
    try:
        with contextlib.suppress(KeyboardInterrupt):
            study.optimize(learning, n_trials=1)
    finally:
        sys.settrace(earlier)
    return next(lines)


def test_an_interrupted_sampler_goes_on_as_a_new_one_would():
    start = run(learning, 8)

    def warmed_up():
        study = copy_of(start)
        study.optimize(learning, n_trials=1)
        return study

    for at in np.linspace(0, interrupt(warmed_up(), None) - 1, 60).astype(int):
        study = warmed_up()
        assert interrupt(study, at) == at + 1
        fresh = copy_of(study)
        for each in (study, fresh):
            each.optimize(learning, n_trials=1)
        assert study.trials[-1].params == fresh.trials[-1].params
