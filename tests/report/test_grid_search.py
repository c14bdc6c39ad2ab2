"""After a coarse grid search the model fits exactly, and yet knows little between the values."""

import optuna
import pytest

from optuna_contraction import get_contraction
from tests.helpers import SEED

NAMES = "abcde"


def searched(values, term, suggest=lambda trial, name: trial.suggest_float(name, 0, 1)):
    sampler = optuna.samplers.GridSampler(dict.fromkeys(NAMES, values), seed=SEED)
    study = optuna.create_study(sampler=sampler)
    study.optimize(lambda trial: sum(term(suggest(trial, n)) for n in NAMES), n_trials=50)
    return study


def test_two_values_do_not_rule_out_a_dip_between_them():
    study = searched([0.0, 1.0], lambda x: (x - 0.2) ** 2)
    plausible = get_contraction(study).plausible()
    assert plausible.contains(dict.fromkeys(NAMES, 0.2))
    assert plausible.best_case < 0


def test_three_values_do_not_rule_out_a_slope_that_goes_on():
    study = searched([1 / 6, 0.5, 5 / 6], lambda x: 50.0**-x)
    plausible = get_contraction(study).plausible()
    assert plausible.contains(dict.fromkeys(NAMES, 1.0))
    assert get_contraction(study).plausible(0.99).best_case < 5 / 50
    assert not plausible.contains(dict.fromkeys(NAMES, 1 / 6))


def test_nothing_lies_between_the_two_values_of_an_integer():
    study = searched([0, 1], lambda x: (x - 0.2) ** 2, lambda t, name: t.suggest_int(name, 0, 1))
    plausible = get_contraction(study).plausible()
    assert plausible.best_case == pytest.approx(study.best_value, abs=0.01)
    assert plausible.volume < 0.25
