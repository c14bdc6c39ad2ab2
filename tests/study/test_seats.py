import optuna
from optuna.trial import TrialState

from optuna_contraction.study.seats import (
    SEAT_KEY,
    Seat,
    next_seat,
    own_trials,
    renumbered,
    stored_seat,
)


def trial(number, seat=None):
    frozen = optuna.create_trial(value=float(number))
    frozen.number = number
    if seat is not None:
        frozen.system_attrs[SEAT_KEY] = stored_seat(frozen, Seat(*seat))
    return frozen


def test_turns_that_other_workers_have_not_seated_yet_are_counted():
    trials = [trial(0, ("a", 0)), trial(1, ("b", 0)), trial(2, ("c", 0)), *map(trial, range(3, 11))]
    assert [next_seat(trials, n, "b", 3).number for n in (1, 4, 7, 10)] == [0, 1, 2, 3]
    assert next_seat(list(map(trial, range(8))), 7, "b", 3) == ("b", 2)


def test_an_arm_sees_its_trials_from_0_with_a_missing_turn_as_waiting():
    trials = [trial(0, ("a", 0)), trial(1, ("b", 0)), trial(2), trial(4, ("a", 2))]
    seen = [
        (t.number, t.value, t.state == TrialState.WAITING)
        for t in renumbered(own_trials(trials, "a"))
    ]
    assert seen == [(0, 0.0, False), (1, None, True), (2, 4.0, False)]
    assert renumbered({}) == []
