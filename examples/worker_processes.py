"""Four processes share one study through a journal file."""

import math
import multiprocessing
import tempfile
from pathlib import Path

import optuna
from optuna.storages.journal import JournalFileBackend

from optuna_contraction import ContractionSampler, get_contraction


def objective(trial: optuna.Trial) -> float:
    x, y = trial.suggest_float("x", -3, 3), trial.suggest_float("y", -3, 3)
    return math.hypot(x - 1, y + 2) ** 1.5


def open_study(path: Path) -> optuna.Study:
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    return optuna.create_study(
        storage=optuna.storages.JournalStorage(JournalFileBackend(str(path))),
        study_name="shared",
        load_if_exists=True,
        sampler=ContractionSampler(seed=0),  # Workers may share a seed.
    )


def work(path: Path) -> None:
    open_study(path).optimize(objective, n_trials=15)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        journal = Path(folder) / "study.log"
        study = open_study(journal)
        with multiprocessing.Pool(4) as pool:
            pool.map(work, [journal] * 4)
        print(f"Best value {study.best_value:.3g} after {len(study.trials)} trials")
        print(get_contraction(study))
