"""What the default does where most trainings score about as chance does."""

import numpy as np
import optuna
import pytest
from optuna.trial import TrialState

from optuna_contraction import ContractionSampler
from tests.helpers import BOTH, SEED, SEEDS, Crash, for_most_seeds, median, run, runs

NAMES = "abcde"


def floats(trial):
    return np.array([trial.suggest_float(name, 0, 1) for name in NAMES])


def points_of(trials):
    return np.array([[trial.params[name] for name in NAMES] for trial in trials])


def after(points, values, seed):
    values = np.reshape(values, (len(points), -1))
    directions = ["minimize"] * values.shape[1]
    study = optuna.create_study(sampler=ContractionSampler(seed=seed), directions=directions)
    ranges = dict.fromkeys(NAMES, optuna.distributions.FloatDistribution(0, 1))
    for point, value in zip(points, values.tolist(), strict=True):
        params = dict(zip(NAMES, point, strict=True))
        study.add_trial(optuna.create_trial(params=params, distributions=ranges, values=value))
    return study


@pytest.mark.studies
def test_a_slope_under_much_noise_is_not_taken_for_dead_ground():
    def descends(seed):
        rng = np.random.default_rng(seed)
        study = run(lambda trial: floats(trial).sum() + 1.6 * rng.standard_normal(), 40, seed=seed)
        return points_of(study.trials[15:]).mean() < 0.43  # Blind trials have 0.5.

    assert for_most_seeds(descends, 9)


@pytest.mark.studies
@pytest.mark.parametrize(
    ("objective", "options"),
    [
        (lambda trial: 0 * floats(trial).sum(), {}),
        (lambda trial: (0.0, floats(trial).sum()), {"direction": BOTH}),
        (lambda trial: floats(trial).sum(), {"constraints_func": lambda trial: [1.0]}),
    ],
    ids=["the objective", "one of two objectives", "a violated constraint"],
)
def test_while_values_are_equal_both_the_inside_and_the_rim_are_tried(objective, options):
    def share_inside(study):
        return np.mean((np.abs(points_of(study.trials[4:]) - 0.5) < 0.45).all(axis=1))

    # The model alone gives at most 0.1, and the design alone gives 1.
    assert 0.4 < median(map(share_inside, runs(objective, 24, **options))) < 0.8


@pytest.mark.studies
def test_while_all_values_are_equal_failures_are_still_avoided():
    def objective(trial):
        if floats(trial)[0] > 0.4:
            raise Crash
        return 0.0

    studies = runs(objective, 50)  # Of the design's points, 62% fail.
    assert median(np.mean(points_of(s.trials[20:])[:, 0] > 0.4) for s in studies) < 0.2


def test_an_objective_that_stays_constant_leaves_the_later_trials_to_the_other():
    def height(seed):
        points = np.random.default_rng(seed).random((61, 5))
        study = after(points, [(0.0, x.sum()) for x in points], seed)
        study.optimize(lambda trial: (0.0, floats(trial).sum()), n_trials=8)
        return points_of(study.trials[61:]).mean()

    assert median(map(height, SEEDS)) < 0.2  # With every other trial blind it is about 0.35.


def test_from_the_first_live_trials_it_strides():
    def first_steps(seed):
        rng = np.random.default_rng(seed)
        live = 0.5 + 0.02 * rng.standard_normal((3, 5))
        points = np.vstack([rng.random((12, 5)), live])
        study = after(points, [*rng.normal(0.9, 0.01, 12), 0.5, 0.6, 0.55], seed)
        study.optimize(lambda trial: 0.55 + 0 * floats(trial).sum(), n_trials=1)
        return np.linalg.norm(points_of(study.trials[-1:]) - live, axis=1).min()

    assert median(map(first_steps, range(SEED, SEED + 15))) > 0.15


def test_a_lucky_value_gets_no_company_once_the_trial_beside_it_is_ordinary():
    def n_beside(seed):
        rng = np.random.default_rng(seed)
        points = rng.random((70, 5))
        points[-2], points[-1] = 0.5, 0.5 + 1e-3
        values = 3 * points[:, 0] + 0.1 * rng.standard_normal(70)
        values[-2] = values.min() - 0.1
        study = after(points, values, seed)
        study.optimize(lambda t: 3 * floats(t)[0] + 0.5 + 0.1 * rng.standard_normal(), n_trials=6)
        return (np.linalg.norm(points_of(study.trials[70:]) - 0.5, axis=1) < 0.02).sum()

    assert sum(map(n_beside, range(SEED, SEED + 8))) <= 4


@pytest.mark.studies
@pytest.mark.parametrize("state", [TrialState.PRUNED, TrialState.FAIL, TrialState.RUNNING])
def test_a_trial_without_a_value_does_not_bear_out_the_lucky_one_beside_it(state):
    def n_beside(seed):
        rng = np.random.default_rng(seed)
        points, lucky = rng.random((70, 5)), np.array([0.05, 0.5, 0.5, 0.5, 0.5])
        points[-1] = lucky
        values = 3 * points[:, 0] + 0.1 * rng.standard_normal(70)
        values[-1] = -0.35
        study = after(points, values, seed)
        study.enqueue_trial(dict(zip(NAMES, lucky + 1e-3, strict=True)))
        probe = study.ask()
        floats(probe)
        if state.is_finished():
            study.tell(probe, state=state)
        study.optimize(lambda t: 3 * floats(t)[0] + 0.1 * rng.standard_normal(), n_trials=6)
        audits = [t.user_attrs["contraction_kind"] == "audit" for t in study.trials[71:]]
        distances = np.linalg.norm(points_of(study.trials[71:]) - lucky, axis=1)[audits]
        return np.count_nonzero((distances > 0.003) & (distances < 0.02))  # Nearer ones are probes.

    assert sum(map(n_beside, range(SEED, SEED + 12))) == 0


@pytest.mark.parametrize("n_crashes", [1, 100])
def test_a_crash_beside_a_narrow_well_does_not_make_it_luck(n_crashes):
    """The probe is repeated, but not for ever."""
    rng, crashes = np.random.default_rng(SEED), []

    def well(trial):
        distance = np.linalg.norm(floats(trial) - 0.5)
        if distance < 0.005 and len(crashes) < n_crashes:
            crashes.append(trial.number)
            raise Crash
        return min(10 * distance, 1.0) + 1e-3 * rng.standard_normal()

    points = np.vstack([rng.random((40, 5)), np.full(5, 0.5)])
    study = after(points, [*rng.normal(1, 1e-3, 40), 0.0], SEED)
    study.optimize(well, n_trials=8, catch=Crash)
    if n_crashes == 1:
        assert study.trials[42].value < 0.1
    else:
        assert crashes == [41, 42, 43]
