import logging

import optuna
import pytest

from optuna_contraction import ContractionSampler, get_contraction
from tests.helpers import SEED, bowl, run_with, stored_study


@pytest.fixture(scope="module", params=["today", "format 1"])
def study(request):
    if request.param == "format 1":
        return stored_study("adaptive")
    return run_with(lambda contraction: contraction.stages, bowl, 40)


def copied(trials, change=lambda value: value, direction="minimize"):
    other = optuna.create_study(sampler=ContractionSampler(seed=SEED), direction=direction)
    for trial in trials:
        trial.value = None if trial.value is None else change(trial.value)
        other.add_trial(trial)
    return other


@pytest.mark.parametrize(
    "copy",
    [
        lambda trials: copied(trials, lambda value: 100 + 10 * value),
        lambda trials: copied(trials, direction="maximize"),
        lambda trials: copied(trials[1:]),
        lambda trials: copied(trials[:5] + trials[6:]),
    ],
    ids=["values", "direction", "first left out", "sixth left out"],
)
def test_cuts_made_on_other_data_are_dropped_and_it_says_so(study, copy, caplog):
    other = copy(study.trials)
    contraction = get_contraction(other)
    assert contraction.stages == []
    assert "made on other data are dropped" in str(contraction)
    logging.getLogger("optuna").addHandler(caplog.handler)
    try:
        with caplog.at_level(logging.WARNING, "optuna"):
            for _ in range(2):
                other.tell(other.ask(other.trials[-1].distributions), 1.0)
    finally:
        logging.getLogger("optuna").removeHandler(caplog.handler)
    assert caplog.text.count("made on other data") == 1


def test_an_unchanged_or_mirrored_copy_keeps_its_cuts(study):
    numbers = [stage.trial_number for stage in get_contraction(study).stages]
    for other in (copied(study.trials), copied(study.trials, lambda value: -value, "maximize")):
        contraction = get_contraction(other)
        assert [stage.trial_number for stage in contraction.stages] == numbers != []
        assert "dropped" not in str(contraction)
