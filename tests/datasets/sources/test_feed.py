import time

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from myoguard.core.errors import InputError
from myoguard.core.recording import Trial
from myoguard.datasets.sources.address import Address
from myoguard.datasets.sources.base import Ended, Mark, SampleBlock, Signal, Source
from myoguard.datasets.sources.counter import Counter
from myoguard.datasets.sources.marks import trials_of
from myoguard.datasets.sources.rate_meter import RateMeter


class Clock:
    now = 0.0

    def __call__(self):
        return self.now


class Scripted(Source):
    """Ten samples in each 10 ms of a made-up clock, but for one second of silence."""

    def __init__(self, clock, counts_losses):
        super().__init__(Address("scripted"))
        self.clock, self.counts_losses = clock, counts_losses
        self.steps = iter([10] * 20 + [0] * 100 + [10] * 20)

    def open(self):
        return Signal(1000, ("a",))

    def read(self, timeout_s):
        self.clock.now += 0.01
        if (count := next(self.steps, None)) is None:
            raise Ended
        return SampleBlock(np.ones((count, 1)))

    def close(self):
        pass


@pytest.mark.parametrize(("counts_losses", "gap"), [(False, 1000), (True, 0)])
def test_a_pause_is_reported_and_is_a_gap_unless_the_source_can_count(
    tap, monkeypatch, counts_losses, gap
):
    clock = Clock()
    monkeypatch.setattr(time, "perf_counter", clock)
    feed = tap(Scripted(clock, counts_losses))
    assert_array_equal(feed.rest()[:, 0], [1] * 200 + [np.nan] * gap + [1] * 200)
    reported_at = next(arrival.at for arrival in feed.arrivals if arrival.trouble)
    assert reported_at == pytest.approx(0.2 + 0.2, abs=0.011)


def test_the_clock_finds_the_turns_of_a_short_counter(monkeypatch):
    clock = Clock()
    monkeypatch.setattr(time, "monotonic", clock)
    counter = Counter(256, 250)
    counter.lost(np.array([0, 1]))
    clock.now = 2.4
    counter.lost(np.empty(0))
    assert counter.lost(np.array([602 % 256, 603 % 256])).tolist() == [600, 0]


@pytest.mark.parametrize(("true_hz", "complains"), [(500, False), (512, True), (250, True)])
def test_the_rate_is_measured_through_delays(true_hz, complains):
    meter, delays = RateMeter(500), np.random.default_rng(0).exponential(0.02, 1000)
    for block, at in enumerate(np.maximum.accumulate(np.arange(1000) * 10 / true_hz + delays)):
        meter.add(at, block * 10)
    assert meter.measured_hz == pytest.approx(true_hz, rel=0.003)
    assert bool(meter.complaint) == complains


def test_marks_become_trials_with_rest_in_the_repetition_before():
    marks = [
        Mark(0, 0),
        Mark(5, 7),
        Mark(9, 0),
        Mark(12, 7),
        Mark(15, None),
        Mark(16, 0),
        Mark(30, 7),
    ]
    assert trials_of(marks, 20) == (
        Trial(0, 5, 0, 1),
        Trial(5, 9, 7, 1),
        Trial(9, 12, 0, 1),
        Trial(12, 15, 7, 2),
        Trial(16, 20, 0, 2),
    )


def test_a_seeded_simulation_is_the_same_at_any_speed_and_an_outage_keeps_its_place(tap):
    whole = tap("sim:?seed=1&seconds=3&channels=2&speed=max").rest()
    broken = tap("sim:?seed=1&seconds=3&channels=2&speed=30&outage=1-1.25").rest()
    assert whole.shape == (6000, 2) and np.isfinite(whole).all()
    whole[2000:2500] = np.nan
    assert_array_equal(broken, whole)


@pytest.mark.parametrize(
    ("address", "message"),
    [
        ("data/a.csv", "replay:data/a.csv"),
        ("seria:COM3", "Did you mean 'serial'"),
        ("sim:?speed=0", "above 0"),
        ("sim:?turn=left", "from -360 to 360"),
        ("sim:?turn_at=5", "turn=DEGREES"),
        ("sim:?speed", "has no value"),
        ("sim:?rate=1000&rate=500", "twice"),
        ("sim:?outage=7-5", "such as 5-7"),
        ("sim:?gestures=a,,b", "empty or repeated"),
        ("trigno:127.0.0.1:port", "trigno:HOST:PORT"),
    ],
)
def test_a_wrong_address_names_the_remedy(tap, address, message):
    with pytest.raises(InputError, match=message):
        tap(address)


def test_the_simulated_band_turns_at_the_given_second(tap):
    plain, turned, late = (
        tap(f"sim:?seed=1&seconds=3&channels=4&rate=1000&speed=max{turn}").rest()
        for turn in ("", "&turn=-45", "&turn=-45&turn_at=2.6")
    )
    np.testing.assert_allclose(late, np.r_[plain[:2600], turned[2600:]], atol=1e-9)
    assert np.abs(turned - plain)[2600].max() > 1e-6
