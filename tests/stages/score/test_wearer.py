import numpy as np
import pytest

from myoguard.core.decisions import Decisions
from myoguard.stages.score.wearer import (
    change_metrics,
    hold_metrics,
    hourly_metrics,
    untaught_metrics,
)


def decided(text):
    """A digit is an accepted gesture, and a dash a rejected guess of gesture 3."""
    gesture = np.array([3 if each == "-" else int(each) for each in text])
    fields = dict.fromkeys(set(Decisions._fields) - set(Decisions._field_defaults))
    accepted = np.array([each != "-" for each in text])
    return Decisions(**{**fields, "gesture": gesture, "accepted": accepted})


def measured(text, held):
    """A decision every 100 ms, and a change every second."""
    times = 100.0 * np.arange(1, len(text) + 1)
    return change_metrics(
        decided(text), times, np.array(held), 1000.0 * np.arange(len(held) + 1), 0
    )


def test_a_gesture_starts_with_two_moves_in_a_row_and_stops_with_two_others():
    found = measured("1111111111" + "1-12-22222", [1, 2])
    assert found == {"start_ms": 600, "stop_ms": 400, "wrong_moves": 0}


def test_only_an_accepted_third_gesture_is_a_wrong_move():
    assert measured("0000000000" + "0-33111111", [0, 1]) == {"start_ms": 500, "wrong_moves": 0.2}


def test_a_gesture_that_never_starts_counts_as_the_time_to_the_next_change():
    found = measured("0" * 10 + "-" * 10 + "0" * 10, [0, 1, 0])
    assert (found["start_ms"], found["stop_ms"]) == (1000, 100)


def test_stray_moves_count_untaught_gestures_and_taught_moves_each_gesture_alike():
    truth = np.array([0, 0, 1, 1, 1, 1, 2, 2, 4, 4, 4, 4])
    found = untaught_metrics(
        decided("01" + "111-" + "21" + "0-12"), truth, np.array([0, 1, 2, 3]), 0
    )
    assert found == {"stray_moves": 0.5, "taught_moves": pytest.approx((0.75 + 0.5) / 2)}


def test_a_false_move_lasts_100_ms_and_every_trigger_counts():
    trigger = np.isin(np.arange(18), [1, 4, 9, 16])
    said = decided("-11-2222-11110-333")._replace(trigger=trigger)
    found = hourly_metrics(said, np.arange(18) < 15, 25.0, 0)
    assert found == pytest.approx({"false_moves_an_hour": 19200, "false_triggers_an_hour": 28800})


def test_a_change_is_triggered_once_if_its_only_trigger_is_right():
    trigger = np.isin(np.arange(16), [5, 8, 10, 13])
    said = decided("0000" + "-111" + "1-22" + "-333")._replace(trigger=trigger)
    found = change_metrics(said, np.arange(1, 17), np.arange(4), np.arange(0, 17, 4), 0)
    assert found["triggered_once"] == pytest.approx(2 / 3)


def test_holds_count_from_600_ms_and_a_trials_end_is_no_drop():
    trials = ["-----1111-11111", "22222-2-----122", "111110000000001"]
    trial, held_ms = np.repeat(range(3), 15), np.tile(100.0 * np.arange(1, 16), 3)
    found = hold_metrics(decided("".join(trials)), np.array([1, 2, 0])[trial], trial, held_ms, 0)
    assert found == pytest.approx(
        {"moving": 0.6, "wrong_in_holds": 0.2 / 3, "drops_a_minute": 2 / 0.03, "dead_holds": 0.5}
    )
