"""Live tasks as people run them: pruned, noisy, unreliable, constrained, parallel, mostly dead.

Other rows choose among models or listed numbers, predict a rare class, tune an agent, run long, or
search something else than a model's settings.
Each condition returns what the study's user holds after each unit of the budget.
"""

from collections.abc import Callable, Iterator
from functools import cache, partial
from itertools import islice

import numpy as np
import optuna
from sklearn.dummy import DummyRegressor

from benchmarks import agents, live, runner, scoring, searches
from benchmarks.learning_curves import TRAININGS, Training
from benchmarks.suites import Objective
from benchmarks.workers import simulate

_NAMES = (
    "lightgbm/hprice2",
    "xgboost/mlb1",
    "network/attend",
    "support_vectors/hprice2",
    "extra_trees/beauty",
    "random_features/gpa2",
)
ALL_TASKS = {task.name: task for task in live.TUNED_ON + live.HELD_OUT}
TASKS = {name: ALL_TASKS[name] for name in _NAMES}
DEAD_TASKS = {task.name: task for task in live.MOSTLY_DEAD}
RARE_TASKS = {task.name: task for task in live.RARE_CLASS}
CHOICE_TASKS = {task.name: task for task in live.MODEL_CHOICES}
CURVE_TASKS = {training.name: training for training in TRAININGS}
WORLDS = {world.name: world for world in agents.WORLDS}
NOTHING = 1e30  # No trial has completed and kept the constraint yet.
SHARES_OF_ROWS = (0.25, 0.5, 0.75, 1.0)
NOISE = 0.01  # Of the target's standard deviation. Good runs differ by about as much.
BAD_ODDS, BAD_SHARE = 0.2, 0.03  # That a training goes wrong, and the rows that it then sees.
COLLAPSE_ODDS = 0.35
N_WHOLE_TRIALS = 25  # The budget under pruning.


def _best_so_far(
    study: optuna.Study, objective: Objective, n_trials: int = live.N_TRIALS
) -> list[float]:
    study.optimize(objective, n_trials=n_trials)
    values = [NOTHING if trial.value is None else trial.value for trial in study.trials]
    return np.minimum.accumulate(values).tolist()


def _pruned(
    study: optuna.Study, losses: Callable[[optuna.Trial], Iterator[float]], n_steps: int
) -> list[float]:
    """The best loss by hundredths of the budget. A pruned trial costs the steps that it ran."""
    held, budget = [NOTHING], N_WHOLE_TRIALS * n_steps

    def objective(trial: optuna.Trial) -> float:
        for step, loss in enumerate(losses(trial)):
            last = step == n_steps - 1
            held.append(min(held[-1], loss) if last else held[-1])
            trial.report(loss, step)
            if not last and trial.should_prune():
                raise optuna.TrialPruned
        return loss

    while len(held) <= budget:
        study.optimize(objective, n_trials=1)
    return [held[budget * share // 100] for share in range(1, 101)]


def pruning(study: optuna.Study, task: live.Task, seed: int) -> list[float]:
    """A step trains on more rows, under the median pruner."""

    def losses(trial: optuna.Trial) -> Iterator[float]:
        return (task.loss_of(task.model(trial), share) for share in SHARES_OF_ROWS)

    return _pruned(study, losses, len(SHARES_OF_ROWS))


def learning_curves(study: optuna.Study, task: Training, seed: int) -> list[float]:
    return _pruned(study, task.losses, task.n_steps)


def hyperband(study: optuna.Study, task: Training, seed: int) -> list[float]:
    pruner = optuna.pruners.HyperbandPruner(1, task.n_steps)
    # The study's name decides each trial's bracket.
    named = optuna.create_study(sampler=study.sampler, pruner=pruner, study_name=f"seed-{seed}")
    return learning_curves(named, task, seed)


def noise(study: optuna.Study, task: live.Task, seed: int) -> list[float]:
    """Scored by the true loss of the trial that looks best."""
    rng, exact, losses, held = np.random.default_rng(seed), task.objective(seed), [], []
    for _ in range(live.N_TRIALS):
        trial = study.ask()
        losses.append(exact(trial))
        study.tell(trial, losses[-1] + NOISE * rng.standard_normal())
        held.append(losses[study.best_trial.number])
    return held


def bad_runs(study: optuna.Study, task: live.Task, seed: int) -> list[float]:
    """Some trainings break off after a few rows, whatever their parameters, and return a loss."""
    rng = np.random.default_rng(seed)

    def objective(trial: optuna.Trial) -> float:
        return task.loss_of(task.model(trial), BAD_SHARE if rng.random() < BAD_ODDS else 1.0)

    return _best_so_far(study, objective)


def collapses(study: optuna.Study, task: live.Task, seed: int) -> list[float]:
    """Some trainings end by predicting the mean, whatever their parameters."""
    rng = np.random.default_rng(seed)

    def objective(trial: optuna.Trial) -> float:
        model = task.model(trial)
        return task.loss_of(DummyRegressor() if rng.random() < COLLAPSE_ODDS else model)

    return _best_so_far(study, objective)


@cache
def _size_limit(task: live.Task, share: float = 0.25) -> float:
    """The size that this ``share`` of random models keep."""
    study = optuna.create_study(sampler=optuna.samplers.RandomSampler(0))
    return float(np.quantile([task.loss_and_size(study.ask())[1] for _ in range(60)], share))


def constraint(study: optuna.Study, task: live.Task, seed: int) -> list[float]:
    """The pickled model must be no larger than three quarters of the random ones."""
    held = [NOTHING]
    for _ in range(live.N_TRIALS):
        trial = study.ask()
        loss, size = task.loss_and_size(trial)
        trial.set_constraint("bytes", size - _size_limit(task))
        study.tell(trial, loss)
        held.append(min(held[-1], loss) if size <= _size_limit(task) else held[-1])
    return held[1:]


def failures(study: optuna.Study, task: live.Task, seed: int, share: float = 0.5) -> list[float]:
    """Memory runs out at the size that this ``share`` of random models keep."""

    def objective(trial: optuna.Trial) -> float:
        loss, size = task.loss_and_size(trial)
        return loss if size <= _size_limit(task, share) else np.nan

    return _best_so_far(study, objective)


def workers(study: optuna.Study, task: live.Task, seed: int) -> list[float]:
    values = islice(simulate(study, task.objective(seed), 8, seed), live.N_TRIALS)
    return np.minimum.accumulate(list(values)).tolist()


class _Listing:
    """A trial that offers a list of five numbers in place of each range, as a grid search does."""

    def __init__(self, trial: optuna.Trial) -> None:
        self.suggest_categorical = trial.suggest_categorical

    def suggest_float(self, name: str, low: float, high: float, log: bool = False) -> float:
        numbers = (np.geomspace if log else np.linspace)(low, high, 5)
        return self.suggest_categorical(name, numbers.tolist())

    def suggest_int(self, name: str, low: int, high: int, log: bool = False) -> int:
        numbers = (np.geomspace if log else np.linspace)(low, high, 5)
        return self.suggest_categorical(name, sorted(set(map(round, numbers.tolist()))))


def lists(study: optuna.Study, task: live.Task, seed: int) -> list[float]:
    objective = task.objective(seed)
    return _best_so_far(study, lambda trial: objective(_Listing(trial)))


def plain(
    study: optuna.Study, task: live.Task | agents.World | searches.Search, seed: int
) -> list[float]:
    return _best_so_far(study, task.objective(seed))


def long_study(study: optuna.Study, task: live.Task, seed: int) -> list[float]:
    return _best_so_far(study, task.objective(seed), 3 * live.N_TRIALS)


CONDITIONS = {
    "nothing": (plain, TASKS),
    "pruning": (pruning, TASKS),
    "learning curves": (learning_curves, CURVE_TASKS),
    "Hyperband": (hyperband, CURVE_TASKS),
    "noise": (noise, TASKS),
    "bad runs": (bad_runs, TASKS),
    "collapses": (collapses, TASKS),
    "a constraint": (constraint, TASKS),
    "failures": (failures, TASKS),
    "few models fit": (partial(failures, share=0.05), TASKS),
    "8 workers": (workers, TASKS),
    "lists": (lists, ALL_TASKS),
    "a long study": (long_study, ALL_TASKS),
    "a choice of models": (plain, CHOICE_TASKS),
    "dead ground": (plain, DEAD_TASKS),
    "a rare class": (plain, RARE_TASKS),
    "an agent": (plain, WORLDS),
    **{kind: (plain, tasks) for kind, tasks in searches.KINDS.items()},
}


def held_under(sampler: str, name: str, seed: int, condition: str) -> list[float]:
    study = optuna.create_study(sampler=runner.make_sampler(sampler, seed))
    play, tasks = CONDITIONS[condition]
    return play(study, tasks[name], seed)


def main() -> None:
    args = runner.parser(__doc__, seeds=8).parse_args()

    def curves(sampler: str, condition: str, names: list[str]) -> scoring.Array:
        jobs = [(sampler, name, seed, condition) for seed in range(args.seeds) for name in names]
        results = runner.run_all(held_under, jobs, args, sampler == "default")
        return scoring.curves_of(results, sampler, names)

    rows = []
    for condition, (_, tasks) in CONDITIONS.items():
        if names := runner.selected(tasks, args):
            ours, theirs = (curves(s, condition, names) for s in ("default", "TPESampler"))
            chances = scoring.summary(scoring.wins(ours, theirs))
            rows.append([condition, *chances, scoring.level_at(ours, theirs)])
    header = ["with", "25%", "50%", "100%", "level at"]
    runner.print_table("Chance of beating TPESampler", header, rows)


if __name__ == "__main__":
    main()
