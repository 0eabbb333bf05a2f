import numpy as np
import pytest

from myoguard.datasets.clocks.timing import skipped_counts, timing

GANGLION = np.tile(np.repeat(np.arange(100, 200), 2), 5)
OLD_GANGLION = np.tile(np.r_[0, np.repeat(np.arange(101, 201), 2)], 5)
CYTON = np.arange(1000) % 256


@pytest.mark.parametrize(
    "counter", [GANGLION, GANGLION - 100, OLD_GANGLION, CYTON, 2 * CYTON % 256]
)
def test_a_counter_shows_each_lost_packet_and_no_other(counter):
    assert skipped_counts(counter[:, None] * 1.0) == (0, 0)
    wrap = np.flatnonzero(np.diff(counter) < 0)[1]
    for lost in ([51, 52, 53], [wrap - 1, wrap]):
        assert skipped_counts(np.delete(counter, lost)[:, None] * 1.0)[0] == 1


@pytest.mark.parametrize(("per_packet", "apart_s"), [(2, 0), (8, 0), (2, 1e-5), (32, 1e-5)])
def test_stamps_that_come_in_bursts_give_the_devices_rate(per_packet, apart_s):
    for seed in range(10):
        packets = np.arange(200) * per_packet / 200
        arrivals = np.sort(packets + np.random.default_rng(seed).uniform(0, 0.02, 200)).round(3)
        stamps = np.repeat(arrivals, per_packet) + apart_s * np.tile(np.arange(per_packet), 200)
        assert timing(np.sort(stamps)[:, None], "s").rate_hz == 200


def test_pauses_between_trials_are_jumps_and_not_bursts():
    stamps = np.arange(10_000) / 1000 + np.arange(10_000) // 1000 * 5
    clock = timing(stamps[:, None], "s")
    assert (clock.rate_hz, clock.in_bursts) == (1000, False)
    assert "jumps 9 time(s)" in clock.warning
