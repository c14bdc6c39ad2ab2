"""What the default does for objectives like real trainings."""

from itertools import islice

import numpy as np
import optuna
import pytest

from optuna_contraction.core.gp.fitting import nearest_prior
from optuna_contraction.core.policies.adaptive import rough as leaping
from optuna_contraction.core.policies.adaptive import tuning
from optuna_contraction.study import record
from tests.grounds import floats, rough, smooth
from tests.helpers import (
    SEED,
    bowl,
    copy_of,
    distance,
    for_most_seeds,
    foreign,
    median,
    params_of,
    reaches,
    records_of,
    run,
    runs,
)


def newest_fit(study):
    decisions = [record.load(entry).proposal.decision for entry in records_of(study)]
    return [decision for decision in decisions if decision is not None][-1].fit.objectives[0]


@pytest.mark.parametrize(("objective", "prior"), [(smooth, tuning.SMOOTH), (rough, tuning.ROUGH)])
@pytest.mark.studies
def test_the_data_tell_rough_from_smooth(objective, prior):
    def found(seed):
        return nearest_prior(tuning.PRIORS, newest_fit(run(objective, 50, seed=seed)))

    # So slight a roughness is recognised in seven runs of ten.
    assert for_most_seeds(lambda seed: found(seed) is prior, 61 if prior is tuning.ROUGH else 3)


@pytest.mark.studies
def test_rough_ground_is_not_polished_and_smooth_ground_is():
    def beside(study):
        x = np.array([list(params.values()) for params in params_of(study)])
        return np.array([np.linalg.norm(x[:i] - x[i], axis=1).min() < 0.04 for i in range(30, 60)])

    def n_beside(objective, seed):
        return beside(run(objective, 60, seed=seed)).sum()

    def share_beside_apart_from_audits(seed):
        study = run(smooth, 60, seed=seed)
        own = [trial.user_attrs["contraction_kind"] != "audit" for trial in study.trials[30:]]
        return beside(study)[own].mean()

    assert for_most_seeds(lambda seed: n_beside(lambda t: rough(t, 0.3), seed) <= 11, 7)
    assert for_most_seeds(lambda seed: share_beside_apart_from_audits(seed) >= 0.5, 7)
    assert reaches(1e-9, smooth, 60)


@pytest.mark.parametrize("n_objectives", [1, 2])
@pytest.mark.studies
def test_noise_among_the_best_trials_does_not_send_leaps_to_the_worst_ground(n_objectives):
    rng = np.random.default_rng(SEED)

    def objective(trial):
        return list(bowl(trial) + 0.02 * rng.standard_normal(n_objectives))

    def share_far_off(seed):
        study = run(objective, 60, direction=["minimize"] * n_objectives, seed=seed)
        led = [t for t in study.trials[25:] if t.user_attrs["contraction_kind"] == "improvement"]
        return np.mean([distance(trial.params) > 1 for trial in led])

    assert for_most_seeds(lambda seed: share_far_off(seed) < 0.15, 7)


@pytest.mark.studies
@pytest.mark.parametrize(("size", "usual", "other"), [(0.0, 50, 80), (0.6, 80, 50)])
def test_rough_ground_is_cut_more_gently_unless_the_user_says_how(size, usual, other):
    def objective(trial):
        return rough(trial, size)

    def sequences(seed):
        start = foreign(objective, 60, optuna.samplers.RandomSampler, seed)
        studies = [copy_of(start, percentile=percentile) for percentile in (None, usual, other)]
        for study in studies:
            study.optimize(objective, n_trials=18)
        return [params_of(study) for study in studies]

    # Where the noise leaves no cut to make, the percentile changes nothing.
    telling = (found for i in range(30) if (found := sequences(SEED + i))[1] != found[2])
    # The ground is judged anew at each cut, so only the first fork tells.
    forks = (next(p for p in zip(*found, strict=True) if p[1] != p[2]) for found in telling)
    assert sum(default == same for default, same, _ in islice(forks, 5)) >= 3


@pytest.mark.studies
def test_idle_parameters_keep_varying_among_the_good_trials():
    def objective(trial):
        a, b, _, _ = floats(trial)
        return 10 * (a - 0.3) ** 2 + 2 * (b - 0.6) ** 2

    def spreads(study):
        good = sorted(study.trials, key=lambda trial: trial.value)[:15]
        return np.std([list(trial.params.values()) for trial in good], axis=0)

    def idle_share(study):
        shares = optuna.importance.get_param_importances(study)
        return shares["c"] + shares["d"]

    studies = runs(objective, 60)
    a, b, c, d = median(map(spreads, studies))
    assert max(a, b) < 0.02
    assert min(c, d) > 0.15
    assert median(map(idle_share, studies)) < 0.3


@pytest.mark.studies
def test_few_trials_differ_from_an_earlier_one_in_idle_parameters_alone():
    """About 11 of 60 do, and 17 if only points beside a trial give way to a leap."""

    def objective(trial):
        floats(trial, "mnopqrstuvwxyz")
        steps = np.array([trial.suggest_int(name, 0, 9) for name in "abcd"])
        bump = np.random.default_rng(steps).standard_normal()
        return float(np.log1p(((steps - 3) ** 2).sum() / 9) + 0.05 * bump)

    def n_repeats(study):
        return len(study.trials) - len({trial.value for trial in study.trials})

    assert for_most_seeds(lambda seed: n_repeats(run(objective, 60, seed=seed)) <= 14, 7)


def magnitudes(trial, log=True):
    """Places in the unit cube, asked for on a logarithmic scale or on a plain one."""
    if not log:
        return floats(trial)
    return np.log10([trial.suggest_float(name, 1, 1e4, log=True) for name in "abcd"]) / 4


@pytest.mark.studies
def test_early_trials_avoid_the_ends_of_logarithmic_ranges_more_than_of_plain_ones():
    def share_at_an_end(log):
        places = []

        def objective(trial):
            places.append(magnitudes(trial, log))
            return float(np.log1p(9 * ((places[-1] - 0.45) ** 2).sum()))

        for i in range(30):
            run(objective, 12, seed=SEED + i)
        return np.mean(np.abs(np.array(places) - 0.5) > 0.45)

    assert share_at_an_end(log=True) < 0.65 * share_at_an_end(log=False)


@pytest.mark.studies
def test_an_optimum_at_the_ends_of_logarithmic_ranges_is_reached_all_the_same():
    def least_gap(seed):
        rng, gaps = np.random.default_rng(seed), []

        def objective(trial):
            gaps.append(np.abs(magnitudes(trial) - [0, 1, 0, 1]).sum())
            return gaps[-1] + 0.15 * rng.standard_normal()

        run(objective, 35, seed=seed)
        return min(gaps)

    assert for_most_seeds(lambda seed: least_gap(seed) < 0.2, 5)


def test_refinement_follows_an_overwhelming_pull_to_the_middle(monkeypatch):
    """No candidate comes this near by chance. The choice shifts the numeric axes' places."""
    monkeypatch.setattr(tuning, "PULL", 1e5)

    def holds(seed):
        places = []

        def objective(trial):
            trial.suggest_categorical("_kind", ["only", "other"])
            places.append(magnitudes(trial))
            return float(places[-1].sum())

        run(objective, 9, seed=seed)
        return np.abs(np.array(places[tuning.N_STARTUP :]) - 0.5).max(axis=1).min() < 3e-3

    assert for_most_seeds(holds, 5)


@pytest.mark.studies
def test_leaps_step_to_nearby_numbers_however_the_choices_are_listed(monkeypatch):
    sizes, steps = np.random.default_rng(SEED).permutation(21).tolist(), []

    def watched(request, leaders, n_front, n_active, ordered):
        if ordered:
            points = leaps(request, leaders[:1], n_front, n_active, ordered)
            places = np.append(points[:, -1], request.seen.points[leaders[0], -1])
            *chosen, start = np.array(sizes)[(21 * places).astype(int)]
            steps.extend(abs(size - start) for size in chosen if size != start)
        return leaps(request, leaders, n_front, n_active, ordered)

    def objective(trial):
        return rough(trial, 0.5) + abs(trial.suggest_categorical("size", sizes) - 10) / 5

    leaps = leaping._leaps
    monkeypatch.setattr(leaping, "_leaps", watched)
    runs(objective, 30)
    assert len(steps) > 1000
    assert median(steps) <= 4  # A choice drawn anew lies 6 away.


@pytest.mark.studies
def test_leaps_reach_choices_that_no_leading_trial_has(monkeypatch):
    reached = set()

    def watched(request, leaders, *others):
        points = leaps(request, leaders[:1], *others)
        reached.add(len(np.unique(request.seen.domain.snap(points)[:, -1])))
        return leaps(request, leaders, *others)

    def objective(trial):
        return rough(trial, 0.5) + (trial.suggest_categorical("kind", list("pqrs")) != "p")

    leaps = leaping._leaps
    monkeypatch.setattr(leaping, "_leaps", watched)
    runs(objective, 26)
    assert reached == {4}
