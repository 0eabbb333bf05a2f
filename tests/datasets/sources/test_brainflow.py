import os
import threading

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from myoguard.core.errors import InputError
from myoguard.datasets.sources.package_numbers import GanglionPackages

brainflow = pytest.importorskip("brainflow")


GANGLION_ROUNDS = {
    "firmware 2": [0, *np.repeat(range(101, 201), 2)],
    "firmware 2 with accelerometer": [0, *np.repeat(range(1, 101), 2)],
    "firmware 3": np.repeat(range(100, 200), 2),
    "firmware 3 with accelerometer": np.repeat(range(100), 2),
}


def playback(tmp_path, board, numbers, lost=()):
    """A source that plays a file of this board, and the samples that should arrive."""
    layout = brainflow.BoardShim.get_board_descr(brainflow.BoardIds[f"{board.upper()}_BOARD"])
    table = np.zeros((layout["num_rows"], len(numbers)))
    shape = len(numbers), len(layout["emg_channels"])
    sent = np.random.default_rng(0).integers(-(10**6), 10**6, shape) / 64
    table[layout["emg_channels"]] = sent.T
    table[layout["package_num_channel"]] = numbers
    table[layout["timestamp_channel"]] = 1.7e9 + np.arange(len(numbers)) / 1000
    path = tmp_path / "board.tsv"
    brainflow.DataFilter.write_file(np.delete(table, list(lost), axis=1).copy(), str(path), "w")
    sent[list(lost)] = np.nan
    return f"brainflow:playback_file?file={path}&master_board={board}", sent


@pytest.mark.parametrize(
    ("board", "one_round"),
    [
        ("cyton", range(256)),
        ("cyton_daisy", range(0, 256, 2)),
        ("ganglion", GANGLION_ROUNDS["firmware 3"]),
    ],
)
def test_playback_arrives_exactly_and_lost_packages_are_gaps(tmp_path, tap, board, one_round):
    source, sent = playback(tmp_path, board, np.resize(one_round, 300), lost=range(250, 260))
    assert_array_equal(tap(source).rest(), sent)


@pytest.mark.parametrize("firmware", GANGLION_ROUNDS)
@pytest.mark.parametrize("block", [1, 7, 1000])
def test_a_ganglion_loses_just_the_packets_that_were_lost(firmware, block):
    numbers = np.tile(GANGLION_ROUNDS[firmware], 4)
    packets = np.cumsum(np.diff(numbers, prepend=-1) != 0)
    lost = np.isin(packets, [20, 99, 100, 203, 300, 301, 302, 303, 304, 305])
    sent = np.random.default_rng(0).normal(size=(len(numbers), 4))
    rows = np.column_stack([numbers, sent])[~lost]
    packages, parts = GanglionPackages(200), np.split(rows, range(block, len(rows), block))
    placed = [packages.placed(part[:, 1:], part[:, 0], part is parts[-1]) for part in parts]
    assert_array_equal(np.vstack(placed), np.where(lost[:, None], np.nan, sent))


def play_cyton(port, stream):
    """The board's side of the serial line: it greets, takes its defaults, and streams."""
    replies = {b"v": b"OpenBCI V3 8-16 channel$$$", b"d": b"default$$$", b"b": stream}
    while (command := os.read(port, 1)) != b"s":
        os.write(port, replies.get(command, b""))


@pytest.mark.skipif(not hasattr(os, "openpty"), reason="needs a pseudo-terminal")
def test_a_packet_lost_by_a_daisy_is_one_lost_sample_in_the_real_driver(tap):
    counts = np.random.default_rng(0).integers(-(2**23), 2**23, (200, 16))
    lost_packets = {20, 41, 60, 62, 80, 81, 82, 256}  # even, odd, two evens, a burst, at the wrap
    stream = b""
    for packet in sorted(set(range(400)) - lost_packets):
        half = counts[packet // 2, :8] if packet % 2 else counts[packet // 2, 8:]
        values = b"".join(int(each).to_bytes(3, "big", signed=True) for each in half)
        stream += bytes([0xA0, packet % 256]) + values + bytes(6) + b"\xc0"
    board, computer = os.openpty()
    threading.Thread(target=play_cyton, args=(board, stream), daemon=True).start()
    expected = counts * 4.5e6 / 24 / (2**23 - 1)
    gaps = sorted({packet // 2 for packet in lost_packets})
    expected[gaps] = np.nan

    feed = tap(f"brainflow:cyton_daisy?serial_port={os.ttyname(computer)}")
    assert_allclose(feed.real(200 - len(gaps)), expected, rtol=1e-6)
    feed.feed.finish()
    os.close(board)
    os.close(computer)


@pytest.mark.parametrize(
    ("board", "unit"), [("gforce_pro", "counts"), ("ant_neuro_ee_410", "V"), ("cyton", "uV")]
)
def test_each_board_has_the_unit_in_which_brainflow_gives_it(tmp_path, tap, board, unit):
    assert tap(playback(tmp_path, board, range(20))[0]).signal.unit == unit


def test_the_synthetic_board_streams_and_is_called_simulated(tap):
    feed = tap("brainflow:synthetic")
    samples = feed.real(50)
    assert (feed.signal.rate_hz, feed.signal.simulated, samples.shape[1]) == (250, True, 16)
    assert np.isfinite(samples).all() and samples.std(axis=0).all()


def test_an_unknown_or_absent_board_names_the_remedy(tmp_path, tap):
    with pytest.raises(InputError, match="Did you mean 'cyton'"):
        tap("brainflow:cytone")
    with pytest.raises(InputError, match="serial_port="):
        tap(f"brainflow:cyton?serial_port={tmp_path}/absent")
