"""Run by test_lsl.py, inside a network namespace that has only loopback."""

import json
import os

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from myoguard.core.errors import InputError
from myoguard.core.recording import Trial
from myoguard.datasets.sources.lsl import library
from myoguard.datasets.sources.marks import trials_of
from myoguard.decoder.live.messages import stopped
from myoguard.decoder.live.outlet import Outlet

if not os.environ.get("MYOGUARD_LOOPBACK_ONLY"):
    pytest.skip("not in a network namespace", allow_module_level=True)

pylsl = library()
SENT = np.random.default_rng(0).integers(-(2**31), 2**31, (900, 3), np.int32)
STAMPS = 1000 + np.arange(900) / 500


def signal_outlet(name, source_id=None):
    info = pylsl.StreamInfo(name, "EMG", 3, 500, "int32", source_id or name)
    info.set_channel_labels(["flexor", "extensor", "pronator"])
    info.set_channel_units("microvolts")
    return pylsl.StreamOutlet(info)


def test_samples_arrive_exactly_with_gaps_and_markers_by_their_time(tap):
    outlet = signal_outlet('Ann\'s "arm"')
    markers = pylsl.StreamOutlet(pylsl.StreamInfo("cues", "Markers", 1, 0, "string", "cues"))
    feed = tap('lsl:Ann\'s "arm"?markers=cues')
    kept = np.delete(np.arange(900), np.s_[300:303])
    markers.push_sample(["fist"], STAMPS[100])
    outlet.push_chunk(SENT[kept], list(STAMPS[kept]))
    samples = feed.real(897)
    for at, marker in ((400, "rest"), (500, "fist"), (800, "")):  # these come late
        markers.push_sample([marker], STAMPS[at])
    feed.until(lambda: len(feed.marks) == 4)

    assert_array_equal(samples[kept], SENT[kept])
    assert np.isnan(samples[300:303]).all()
    assert feed.signal.channels == ("flexor", "extensor", "pronator")
    assert (feed.signal.rate_hz, feed.signal.unit) == (500, "microvolts")
    assert trials_of(feed.marks, 900) == (
        Trial(100, 400, "fist", 1),
        Trial(400, 500, "rest", 1),
        Trial(500, 800, "fist", 2),
    )


def test_a_stream_that_closes_is_a_gap_and_is_found_again(tap):
    outlet = signal_outlet("returning")
    feed = tap("lsl:returning")
    outlet.push_chunk(SENT[:100], list(STAMPS[:100]))
    feed.real(100)
    del outlet
    feed.until(lambda: "closed" in feed.arrivals[-1].trouble)
    outlet = signal_outlet("returning")
    assert outlet.wait_for_consumers(30)
    outlet.push_chunk(SENT[100:], list(STAMPS[100:]))
    samples = feed.real(900)
    assert len(samples) > 900 and np.isnan(samples[100:-800]).all()
    assert_array_equal(samples[np.r_[:100, -800:0]], SENT)


def test_markers_that_break_off_end_the_trial_but_not_the_signal(tap):
    outlet = signal_outlet("going on")
    markers = pylsl.StreamOutlet(pylsl.StreamInfo("brief", "Markers", 1, 0, "int32", "brief"))
    feed = tap("lsl:going on?markers=brief")
    outlet.push_chunk(SENT[:100], list(STAMPS[:100]))
    feed.real(100)
    markers.push_sample([7], STAMPS[10])
    feed.until(lambda: feed.marks)
    del markers
    feed.until(lambda: len(feed.marks) == 2)
    outlet.push_chunk(SENT[100:], list(STAMPS[100:]))
    assert_array_equal(feed.real(900), SENT)
    assert trials_of(feed.marks, 900) == (Trial(10, 100, 7, 1),)
    assert "broke off" in feed.feed.source.warnings[0]


def test_of_two_streams_with_one_name_the_user_must_choose(tap):
    left, right = signal_outlet("armband", "left"), signal_outlet("armband", "right")
    with pytest.raises(InputError, match=r"source_id=left.*source_id=right"):
        tap("lsl:armband")
    feed = tap("lsl:armband?source_id=right")
    left.push_chunk(SENT[:100], list(STAMPS[:100]))
    right.push_chunk(SENT[100:200], list(STAMPS[:100]))
    assert_array_equal(feed.real(100), SENT[100:200])


def test_a_signal_and_its_markers_may_share_a_name(tap):
    outlet = signal_outlet("rig")
    markers = pylsl.StreamOutlet(pylsl.StreamInfo("rig", "Markers", 1, 0, "string", "cues"))
    feed = tap("lsl:rig?markers=rig")
    markers.push_sample(["fist"], STAMPS[10])
    outlet.push_chunk(SENT[:100], list(STAMPS[:100]))
    feed.real(100)
    feed.until(lambda: feed.marks)
    assert trials_of(feed.marks, 100) == (Trial(10, 100, "fist", 1),)


def test_a_wrong_name_lists_the_streams_there_are(tap):
    outlet = signal_outlet("present")
    with pytest.raises(InputError, match=r"There are: .*'present'"):
        tap("lsl:absent?wait=0.2")
    del outlet


def test_the_outlet_carries_decisions_and_ends_by_accepting_nothing():
    decision = {"end": 450, "gesture": "fist", "accepted": True}
    with Outlet("decisions") as outlet:
        inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", "decisions", timeout=30)[0])
        inlet.open_stream(30)
        outlet(decision)
        outlet(stopped(decision))
    first, last = (json.loads(inlet.pull_sample(30)[0][0]) for _ in range(2))
    assert first == decision and (last["event"], last["accepted"]) == ("stopped", False)
