import numpy as np
import optuna
import pytest

from optuna_contraction import ContractionSampler, InterleavedSampler, get_contraction
from optuna_contraction.report.snapshot import Snapshot
from tests.helpers import SEED, bowl, constrain, for_most_seeds, foreign, median, run, runs


def both(objective, n_trials):
    return [run(objective, n_trials), foreign(objective, n_trials)]


def test_importances_are_the_shares_of_the_variance():
    def objective(trial):
        a, b, _ = (trial.suggest_float(name, 0, 1) for name in ("a", "b", "idle"))
        return 3 * a + b + trial.suggest_int("only", 4, 4)

    for study in both(objective, 40):
        shares = get_contraction(study).importances()
        assert list(shares) == ["a", "b", "idle", "only"]
        assert list(shares.values()) == pytest.approx([0.9, 0.1, 0, 0], abs=0.06)
        assert sum(shares.values()) == pytest.approx(1)


def test_without_evidence_importances_are_equal_and_no_trial_is_recommended():
    assert get_contraction(foreign(bowl, 3)).importances() == {"x": 0.5, "y": 0.5}
    empty = get_contraction(optuna.create_study())
    assert empty.importances() == {}
    with pytest.raises(ValueError, match="No trial has completed"):
        _ = empty.recommended_trial


@pytest.mark.slow
def test_only_a_bound_that_is_in_the_way_is_to_be_widened():
    def objective(trial):
        depth = trial.suggest_int("depth", 1, 8)
        rate = np.log10(trial.suggest_float("rate", 1e-3, 1, log=True))
        inner = trial.suggest_float("inner", 0, 1)
        trial.suggest_float("idle", 0, 1)
        return (depth - 12) ** 2 / 50 + (rate + 4) ** 2 / 5 + 4 * (inner - 0.9) ** 2

    for study in both(objective, 60):
        study.enqueue_trial({"depth": 8, "rate": 1e-3, "inner": 0.9, "idle": 1.0})
        study.optimize(lambda trial: objective(trial) - 1e-9, n_trials=1)
        contraction = get_contraction(study)
        assert study.best_params["idle"] == 1
        assert contraction.ranges_to_widen() == {"depth": "high", "rate": "low"}
        assert "Ranges to widen: depth (higher), rate (lower)." in str(contraction)


@pytest.mark.slow
def test_under_noise_the_recommended_trial_is_truly_better_than_the_best():
    def true_values(seed):
        rng = np.random.default_rng(seed)
        study = foreign(lambda trial: bowl(trial) + 0.3 * rng.normal(), 80, seed=seed)
        trials = study.best_trial, get_contraction(study).recommended_trial
        return [bowl(optuna.trial.FixedTrial(trial.params)) for trial in trials]

    best, recommended = np.mean([true_values(SEED + i) for i in range(10)], axis=0)
    assert recommended < 0.8 * best


def test_the_stated_noise_is_that_of_the_feasible_trials_however_low_the_others_lie():
    def stated(seed):
        rng = np.random.default_rng(seed)

        def objective(trial):
            x = np.array([trial.suggest_float(name, 0, 1) for name in "ab"])
            constrain(trial, x.sum() - 0.5)
            return np.exp(-4 * x).sum() + 0.02 * rng.normal()

        study = foreign(objective, 120, optuna.samplers.RandomSampler, seed)
        return Snapshot(study).findings.choice.noise

    assert 0.018 < median(stated(SEED + i) for i in range(5)) < 0.03


def unreliable(seed, noise):
    """A fifth of its trainings go wrong by chance."""
    rng = np.random.default_rng(seed)
    return lambda trial: bowl(trial) + noise * rng.normal() + 4 * (rng.random() < 0.2)


@pytest.mark.slow
def test_a_training_that_went_wrong_is_not_recommended_even_at_the_optimum():
    for seed in range(SEED, SEED + 5):
        study = foreign(unreliable(seed, 0.1), 60, seed=seed)
        study.enqueue_trial({"x": 0.7, "y": -0.4})
        study.optimize(lambda trial: bowl(trial) + 4, n_trials=1)
        assert get_contraction(study).recommended_trial.value < 0.5


@pytest.mark.slow
def test_of_two_settings_that_do_equally_well_the_steady_one_is_recommended():
    def is_steady(seed):
        rng = np.random.default_rng(seed)

        def objective(trial):
            loss = trial.suggest_float("x", -1, 1) ** 2 / 2 + 0.05 * rng.normal()
            steady = trial.suggest_categorical("steady", [True, False])
            return loss if steady or rng.random() < 0.5 else loss + 2

        study = foreign(objective, 80, optuna.samplers.RandomSampler, seed)
        return get_contraction(study).recommended_trial.params["steady"]

    # The chance is about 0.9, and 0.5 for a model that leaves the high values out.
    assert sum(is_steady(SEED + i) for i in range(50)) >= 35


def test_bad_runs_do_not_make_the_whole_space_plausible():
    def holds(seed):
        plausible = get_contraction(foreign(unreliable(seed, 0.0), 60, seed=seed)).plausible(0.9)
        return plausible.volume < 0.4 and plausible.contains({"x": 0.7, "y": -0.4})

    assert for_most_seeds(holds, 5)


def test_without_noise_the_best_trial_is_recommended():
    for study in runs(bowl, 40):
        assert get_contraction(study).recommended_trial == study.best_trial


@pytest.mark.studies
def test_one_smooth_noisy_basin_is_not_called_noncontractible():
    def text(seed):
        rng = np.random.default_rng(seed)
        study = run(lambda trial: bowl(trial) + 0.15 * rng.normal(), 110, seed=seed)
        return str(get_contraction(study))

    assert for_most_seeds(lambda seed: "noncontractible" not in text(seed))


def test_the_trials_of_every_arm_count():
    arms = {"ours": ContractionSampler(seed=SEED), "other": optuna.samplers.RandomSampler(SEED)}
    study = optuna.create_study(sampler=InterleavedSampler(arms))
    study.optimize(lambda trial: bowl(trial) - 9 * (trial.number == 7), n_trials=10)
    assert study.best_trial.user_attrs["sampler"] == "other"
    assert get_contraction(study).recommended_trial == study.best_trial


def test_the_text_opens_with_the_answers():
    study = foreign(bowl, 30)
    contraction = get_contraction(study)
    lines, plausible = str(contraction).splitlines(), contraction.plausible()
    assert lines[0].startswith(f"Best trial: {study.best_trial.number}, ")
    assert float(lines[2].split()[-1][:-1]) == pytest.approx(plausible.best_case, rel=1e-3)
    assert f"{plausible.volume:.1%} of the space" in lines[5]
    assert [line.split()[0] for line in lines[8:10]] == list(contraction.importances())
