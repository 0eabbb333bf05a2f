"""Verdicts on the simulated arm, which rests for 2 s and works for 3 s in turn."""

import numpy as np
import pytest

from myoguard.datasets.simulator import SimulatedArm
from myoguard.datasets.sources.base import Signal
from myoguard.datasets.sources.feed import Arrival
from myoguard.stages.capture.faults import parse_faults
from myoguard.stages.capture.health import ChannelHealth, complaints
from myoguard.stages.capture.health_watch import WATCHED_S, HealthWatch
from myoguard.stages.capture.rehearsal import Rehearsal

RATE = 1000
SIGNAL = Signal(RATE, tuple("123456"), "V", "float32")
WORKING = [gesture for turn in range(5) for gesture in [0] * 2 + [1 + turn % 4] * 3]


def looks(gestures, faults=None):
    """The watch after every second, in each of which one of the `gestures` is made."""
    arm, watch, heard = SimulatedArm(channels=6, rate_hz=RATE), HealthWatch(SIGNAL), []
    rehearsal = Rehearsal(SIGNAL, parse_faults(faults) if faults else [])
    for second, gesture in enumerate(gestures):
        heard.append(rehearsal.apply(Arrival(second * RATE, arm.read(gesture, RATE), 0)).samples)
        if second:
            watch.look(np.concatenate(heard[-int(WATCHED_S) :]), second + 1)
            yield watch


def named(watch):
    return {at + 1: each.kinds.split(",")[0] for at, each in enumerate(watch.health) if each.kinds}


@pytest.mark.parametrize(
    ("fault", "kind"),
    [
        ("lifted:3:1-", "flat"),
        ("displacement:3:1-:-10", "noise"),
        ("clipping:3:1-", "clipping"),
        ("ecg:3:1-:-10", "ecg"),
    ],
)
def test_a_fault_is_named_within_ten_seconds_and_stays_through_a_long_rest(fault, kind):
    found = [named(watch) for watch in looks(WORKING + [0] * 15, fault)][9:]
    assert found == [{3: kind}] * len(found)


def test_a_mended_channel_is_good_again_once_the_arm_has_worked():
    found = [named(watch) for watch in looks(WORKING * 2, "lifted:3:1-15")]
    assert found[12] == {3: "flat"} and found[-10:] == [{}] * 10


def test_nothing_is_known_before_a_contraction():
    seen = [(watch.contracted, named(watch)) for watch in looks([0] * 8 + WORKING)]
    assert seen[:7] == [(False, {})] * 7 and seen[9:] == [(True, {})] * len(seen[9:])


def test_the_worst_remedy_comes_first_and_like_ones_are_grouped():
    hum, dead = ChannelHealth("suspect", 1, "mains", "A."), ChannelHealth("bad", 0, "flat", "B.")
    assert complaints("1234", [hum, dead, ChannelHealth("good", 1, "", ""), dead]) == [
        "Channels 2, 4 are bad (flat). B.",
        "Channel 1 is suspect (mains). A.",
    ]
