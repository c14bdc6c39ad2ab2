"""The model fits trials that follow a pattern exactly, and yet knows little beside them."""

import numpy as np
import optuna
import pytest

from optuna_contraction import get_contraction
from tests.helpers import SEED, for_most_seeds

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


def enqueued(points, function):
    """The report on trials at ``points`` of the unit cube."""
    study, names = optuna.create_study(), NAMES[: points.shape[1]]
    for point in points.tolist():
        study.enqueue_trial(dict(zip(names, point, strict=True)))
    study.optimize(
        lambda trial: function(np.array([trial.suggest_float(name, 0, 1) for name in names])),
        n_trials=len(points),
    )
    return get_contraction(study).plausible()


def test_trials_along_a_line_do_not_rule_out_what_lies_beside_it():
    centre = np.array([0.1, 0.9])

    def is_true(seed):
        line = np.repeat(np.random.default_rng(seed).random((30, 1)), 2, axis=1)
        plausible = enqueued(line, lambda x: np.sum((x - centre) ** 2))
        return (
            plausible.contains({"a": 0.1, "b": 0.9})
            and plausible.best_case <= 0
            and not plausible.contains({"a": 0.95, "b": 0.95})
        )

    assert for_most_seeds(is_true)


def test_changing_one_parameter_at_a_time_does_not_rule_out_a_gain_from_changing_two():
    def valley(x):
        a, b = x - 0.8
        return a * a + b * b - 1.5 * a * b

    def is_true(seed):
        cross = np.full((30, 2), 0.3)
        cross[np.arange(30), np.arange(30) % 2] = np.random.default_rng(seed).random(30)
        plausible = enqueued(cross, valley)
        return plausible.contains({"a": 0.8, "b": 0.8}) and plausible.best_case <= 0

    assert for_most_seeds(is_true)


def test_scattered_trials_vouch_for_the_ground_between_them():
    def is_tight(seed):
        points = np.random.default_rng(seed).random((40, 3))
        plausible = enqueued(points, lambda x: np.sum((x - 0.3) ** 2))
        return -0.01 < plausible.best_case <= 0 and plausible.volume < 0.15

    assert for_most_seeds(is_tight)
