"""At 1 kHz, with windows of 200 ms every 100 ms: ten right decisions complete a prompt."""

import pytest

from myoguard.decoder.live.motion_test import MotionTest, Prompt, Rules, summary


def new_test(gestures=("fist", "rest"), repetitions=1, rest="rest"):
    return MotionTest(gestures, rest, Rules(repetitions), 1000, window=200, step=100)


def feed(test, guesses, after=0):
    """A letter a decision: f is fist, ? is fist but not accepted, o is open, and . is rest."""
    names = {"f": "fist", "?": "fist", "o": "open", ".": "rest"}
    for number, guess in enumerate(guesses, 1):
        test.add({"end": after + 100 * number, "gesture": names[guess], "accepted": guess != "?"})
    return test.finished


def test_times_count_from_the_onset_and_only_accepted_right_decisions_count():
    before_the_prompt = "f" * 27 + "..."
    (prompt,) = feed(new_test(), before_the_prompt + "....o?fff.o?fffffff" + "fff")
    # The first window that is not rest runs from 3.3 to 3.5 s; right ones end at 3.7 ... 4.9 s.
    assert prompt == Prompt("fist", 3000, 4900, 0.3, 0.4, 1.6, True)


def test_a_prompt_that_runs_out_has_no_completion_time_and_lowers_the_rate():
    test = new_test(repetitions=2)
    late, quick = feed(test, "." * 71 + "f" * 10 + "." * 30 + "f" * 10)
    assert late == Prompt("fist", 3000, 8000, 4.0, 0.2, None, False)
    assert quick.prompt_start == 11000 and quick.completed and not test.waiting
    assert summary([late, quick]) == pytest.approx(
        {"prompts": 2, "completed": 1, "selection_s": 0.2, "completion_s": 1.1}
    )


def test_a_prompt_waits_for_rest_and_no_window_from_before_it_counts():
    (prompt,) = feed(new_test(), "o" * 35 + "..." + "f" * 11)
    assert prompt == Prompt("fist", 3800, 4900, 0.0, 0.2, 1.1, True)


def test_an_arm_that_never_rests_is_prompted_after_the_time_limit():
    (prompt,) = feed(new_test(), "o" * 140)
    assert (prompt.prompt_start, prompt.completed) == (8000, False)


def test_a_paused_prompt_comes_again_from_nothing():
    test = new_test()
    assert not feed(test, "." * 30 + "f" * 9)
    test.pause(4000)
    (prompt,) = feed(test, "." * 32 + "f" * 10, after=4000)
    assert prompt == Prompt("fist", 7000, 8200, 0.1, 0.2, 1.1, True)


def test_each_round_asks_for_every_movement_once_in_an_order_of_its_own():
    asked = list(new_test(range(13), repetitions=3, rest=0).waiting)
    rounds = [tuple(asked[at : at + 12]) for at in (0, 12, 24)]
    assert all(sorted(each) == list(range(1, 13)) for each in rounds) and len(set(rounds)) > 1
