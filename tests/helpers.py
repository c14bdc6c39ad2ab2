import os
from collections import Counter
from pathlib import Path

import moocore
import numpy as np
import optuna

from optuna_contraction import ContractionSampler, get_contraction
from optuna_contraction.study import _optuna, record

# Every seed counts from here. No test may depend on it: see docs/contributing.md.
SEED = int(os.environ.get("OPTUNA_CONTRACTION_TEST_SEED", "0"))
SEEDS = range(SEED, SEED + 3)
DATA = Path(__file__).with_name("data")


def run(objective, n_trials, *, direction="minimize", storage=None, pruner=None, **options):
    sampler = ContractionSampler(**{"seed": SEED, **options})
    directions = [direction] if isinstance(direction, str) else direction
    study = optuna.create_study(
        sampler=sampler, directions=directions, storage=storage, pruner=pruner, study_name="study"
    )
    study.optimize(objective, n_trials=n_trials, catch=(Crash,))
    return study


def foreign(objective, n_trials, sampler=optuna.samplers.TPESampler, seed=SEED):
    study = optuna.create_study(sampler=sampler(seed=seed))
    study.optimize(objective, n_trials=n_trials, catch=(Crash,))
    return study


def constrain(trial, value):
    """Gives the latest trial one constraint, also where Optuna has no ``set_constraint``."""
    study = trial.study
    frozen = study.get_trials(deepcopy=False)[-1]
    _optuna.store_constraints(lambda _: [value], study, frozen, optuna.trial.TrialState.COMPLETE)


def runs(objective, n_trials, **options):
    return [run(objective, n_trials, seed=seed, **options) for seed in SEEDS]


def run_with(wanted, objective, n_trials, **options):
    """For tests that need a certain kind of study: the first seed's whose report is ``wanted``."""
    studies = (run(objective, n_trials, seed=SEED + i, **options) for i in range(20))
    return next(study for study in studies if wanted(get_contraction(study)))


def median(values):
    """A search is judged by the median of its seeds, so that no luck decides a test."""
    return np.median(list(values), axis=0)


def median_best(studies):
    return median(study.best_value for study in studies)


def for_most_seeds(holds, n_seeds=3):
    """Judges as the median of an odd number of seeds does, but stops once most of them agree."""
    votes = Counter()
    while max(votes.values(), default=0) <= n_seeds // 2:
        votes[bool(holds(SEED + votes.total()))] += 1
    return votes[True] > votes[False]


def reaches(value, objective, n_trials, n_seeds=3, **options):
    """Whether the median run gets below ``value``."""
    return for_most_seeds(
        lambda seed: run(objective, n_trials, seed=seed, **options).best_value < value, n_seeds
    )


class Crash(Exception):
    pass


def xy(trial):
    return trial.suggest_float("x", -2, 2), trial.suggest_float("y", -2, 2)


def bowl(trial):
    """Smooth but not quadratic, with its minimum 0 at (0.7, -0.4)."""
    x, y = xy(trial)
    return float(np.log1p((x - 0.7) ** 2 + 2 * (y + 0.4) ** 2))


BOTH = ["minimize"] * 2


def two_bowls(trial):
    """Its Pareto set is the segment from (-0.5, -0.5) to (1, 1)."""
    x, y = xy(trial)
    return (x + 0.5) ** 2 + (y + 0.5) ** 2, (x - 1) ** 2 + (y - 1) ** 2


SEGMENT = [{"x": t, "y": t} for t in np.linspace(-0.5, 1, 16).tolist()]


def share_of_best_volume(trials):
    """By the true values of ``two_bowls``, up to the ends of its front."""
    values = [two_bowls(optuna.trial.FixedTrial(trial.params)) for trial in trials]
    return moocore.hypervolume(values, ref=[4.5, 4.5]) / (4.5**2 * 5 / 6)


def distance(params, x=0.7, y=-0.4):
    return float(np.hypot(params["x"] - x, params["y"] - y))


def params_of(study):
    return [trial.params for trial in study.trials]


def n_distinct(trials):
    return len({repr(sorted(trial.params.items())) for trial in trials})


def records_of(study):
    return [t.system_attrs[record.KEY] for t in study.trials if record.KEY in t.system_attrs]


def copy_of(study, edit=None, **options):
    """A new study with the same trials, after ``edit`` has had its way with each."""
    sampler = ContractionSampler(**{"seed": SEED, **options})
    other = optuna.create_study(sampler=sampler, directions=study.directions)
    for trial in study.trials:
        if edit is not None:
            edit(trial)
        other.add_trial(trial)
    return other


class Counting(optuna.samplers.RandomSampler):
    """An independent sampler that notes what it is asked for."""

    def __init__(self):
        super().__init__(seed=SEED)
        self.calls = []

    def sample_independent(self, study, trial, name, distribution):
        self.calls.append((trial.number, name))
        return super().sample_independent(study, trial, name, distribution)


def share(trials, state):
    return np.mean([trial.state == state for trial in trials])


def retry(study, trial):
    """Enqueues a trial again as Optuna does after a lost heartbeat, with all its attributes."""
    callback = getattr(optuna.storages, "RetryHeartbeatStaleTrialCallback", None)
    (callback or optuna.storages.RetryFailedTrialCallback)()(study, trial)


def stored_study(name):
    """A study of the first release, which no change of the sampler or of a seed can alter."""
    journal = optuna.storages.journal.JournalFileBackend(str(DATA / "format-1.log"))
    storage = optuna.storages.JournalStorage(journal)
    study = optuna.create_study()
    study.add_trials(optuna.load_study(study_name=name, storage=storage).trials)
    return study
