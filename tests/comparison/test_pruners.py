import pickle

import optuna
import pytest
from optuna.pruners import (
    HyperbandPruner,
    MedianPruner,
    PatientPruner,
    SuccessiveHalvingPruner,
    ThresholdPruner,
    WilcoxonPruner,
)
from optuna.samplers import RandomSampler, TPESampler

from optuna_contraction import ContractionSampler, InterleavedPruner, InterleavedSampler, compare
from tests.helpers import SEED, bowl
from tests.servers import connect

ARMS = {
    "ours": lambda seed: ContractionSampler(seed=SEED + seed),
    "tpe": lambda seed: TPESampler(seed=SEED + seed),
}
PRUNERS = {
    "median": lambda: MedianPruner(n_startup_trials=2, n_warmup_steps=1),
    "halving": SuccessiveHalvingPruner,
    "hyperband": lambda: HyperbandPruner(1, 9),
    "hyperband that learns its steps": HyperbandPruner,
    "patient": lambda: PatientPruner(MedianPruner(), patience=1, min_delta=0.0),
    "wilcoxon": WilcoxonPruner,
}


def training(trial):
    value = bowl(trial)
    for step in range(9):
        trial.report(value + 0.01 * step, step)
        if trial.should_prune():
            raise optuna.TrialPruned
    return value


class SecondCall(optuna.pruners.BasePruner):
    calls = 0

    def prune(self, study, trial):
        self.calls += 1
        return self.calls == 2


def course(trials):
    return [(trial.params, trial.state, trial.last_step) for trial in trials]


def assert_each_as_alone(study, make, seed=0):
    for turn, sampler in enumerate(ARMS.values()):
        alone = optuna.create_study(
            sampler=sampler(seed), pruner=make(), study_name=study.study_name
        )
        alone.optimize(training, n_trials=len(study.trials) // 2)
        assert course(study.trials[turn::2]) == course(alone.trials)
    assert any(trial.state.name == "PRUNED" for trial in study.trials)


def interleaved(pruner, **options):
    sampler = InterleavedSampler({name: make(0) for name, make in ARMS.items()})
    return optuna.create_study(
        sampler=sampler, pruner=InterleavedPruner(pruner), study_name="study", **options
    )


@pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning")
@pytest.mark.parametrize("make", PRUNERS.values(), ids=PRUNERS)
def test_each_arm_is_pruned_as_in_a_study_of_its_own(make):
    study = interleaved(make())
    study.optimize(training, n_trials=36)
    assert_each_as_alone(study, make)


@pytest.mark.parametrize("kind", ["sqlite", "journal"])
def test_also_in_a_stored_study(kind, storage_factory):
    study = interleaved(PRUNERS["hyperband"](), storage=connect(storage_factory(kind)))
    study.optimize(training, n_trials=24)
    assert_each_as_alone(study, PRUNERS["hyperband"])


def test_compare_prunes_each_arm_as_a_study_does_by_default():
    for seed, study in enumerate(compare(training, ARMS, 18, 2, show_progress_bar=False).studies):
        assert_each_as_alone(study, lambda: None, seed)


def test_each_arm_has_a_pruner_of_its_own_which_a_pickle_keeps():
    study = interleaved(SecondCall())
    study.optimize(lambda trial: float(trial.should_prune()), n_trials=2)
    study = pickle.loads(pickle.dumps(study))
    study.optimize(lambda trial: float(trial.should_prune()), n_trials=2)
    assert [trial.value for trial in study.trials] == [0, 0, 1, 1]


def test_the_arms_stay_apart_when_a_pickled_comparison_goes_on():
    short, long = (compare(training, ARMS, n, 1, show_progress_bar=False) for n in (7, 14))
    (study,) = pickle.loads(pickle.dumps(short)).studies
    study.optimize(training, n_trials=14)
    assert course(study.trials) == course(long.studies[0].trials)


def test_a_compared_study_goes_on_with_one_sampler_which_is_pruned_against_all():
    (study,) = compare(training, ARMS, 7, 1, show_progress_bar=False).studies
    study.sampler = RandomSampler(SEED)
    study.enqueue_trial({"x": -2.0, "y": 2.0})
    study.optimize(training, n_trials=1)
    assert study.trials[-1].state.name == "PRUNED"


@pytest.mark.parametrize("pruner", [MedianPruner, "median"])
def test_what_is_no_pruner_is_refused(pruner):
    with pytest.raises(ValueError, match="`pruner`"):
        InterleavedPruner(pruner)


@pytest.fixture
def complaints(caplog):
    optuna.logging.enable_propagation()
    with caplog.at_level("WARNING", logger="optuna"):
        yield lambda: [r for r in caplog.records if "InterleavedPruner" in r.getMessage()]
    optuna.logging.disable_propagation()


@pytest.mark.parametrize(
    ("names", "share_history", "pruner", "expected"),
    [
        ("ab", False, MedianPruner(), 1),
        ("ab", False, HyperbandPruner(1, 9), 1),
        ("ab", True, MedianPruner(), 0),
        ("a", False, MedianPruner(), 0),
        ("ab", False, ThresholdPruner(upper=1.0), 0),
    ],
)
def test_a_pruner_that_joins_isolated_arms_is_named_once(
    names, share_history, pruner, expected, complaints
):
    arms = {name: RandomSampler(SEED + k) for k, name in enumerate(names)}
    study = optuna.create_study(sampler=InterleavedSampler(arms, share_history), pruner=pruner)
    study.optimize(training, n_trials=40)
    assert sum(trial.state.name == "PRUNED" for trial in study.trials) > 1
    assert len(complaints()) == expected


def test_a_comparison_has_no_such_complaint(complaints):
    (study,) = compare(training, ARMS, 20, 1, show_progress_bar=False).studies
    assert any(trial.state.name == "PRUNED" for trial in study.trials)
    assert not complaints()
