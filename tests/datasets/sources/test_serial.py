import os
import struct
import threading

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from myoguard.core.errors import InputError
from myoguard.datasets.sources.serial_frames import FrameParser
from myoguard.datasets.sources.serial_lines import LineParser

serial = pytest.importorskip("serial")
pty = pytest.importorskip("pty")

SENT = np.random.default_rng(0).integers(-(2**23), 2**23, (600, 4))
SENT[:2] = [[-(2**23)] * 4, [2**23 - 1] * 4]


def crc(data):
    """Bit by bit, as a board would."""
    value = 0xFFFF
    for byte in data:
        value ^= byte << 8
        for _ in range(8):
            value = (value << 1 ^ 0x1021 if value & 0x8000 else value << 1) & 0xFFFF
    return value


def frame(counter, row, width=3):
    body = struct.pack("<BBH", len(row), width, counter % 65536)
    body += b"".join(int(value).to_bytes(width, "little", signed=True) for value in row)
    return b"\xa5\x5a" + body + struct.pack("<H", crc(body))


def lines(rows, separator=",", end="\r\n"):
    return "".join(separator.join(map(str, row)) + end for row in rows).encode()


class Board:
    """The far end of a pseudo-terminal, behind a link as in /dev/serial/by-id."""

    def __init__(self, path):
        self.path, self.on_open, self.master = path, b"", None
        self.plug()

    def plug(self):
        master, slave = pty.openpty()
        self.master, self.slave = master, slave
        self.path.symlink_to(os.ttyname(slave))

    def unplug(self):
        self.path.unlink()
        os.close(self.master)
        os.close(self.slave)

    def send(self, data):
        while data:
            data = data[os.write(self.master, data) :]


@pytest.fixture
def board(tmp_path, monkeypatch):
    """Sends `on_open` once the port has been opened and found quiet, as a restarting board does."""
    board = Board(tmp_path / "port")
    read = serial.Serial.read

    def read_and_tell(port, size=1):
        data = read(port, size)
        if size and not data and board.on_open:
            waiting, board.on_open = board.on_open, b""
            threading.Thread(target=board.send, args=(waiting,), daemon=True).start()
        return data

    monkeypatch.setattr(serial.Serial, "read", read_and_tell)
    yield board
    board.unplug()


def test_the_documented_frame_is_read():
    assert crc(b"123456789") == 0x29B1  # the check value of CRC-16/CCITT-FALSE
    documented = bytes.fromhex("A55A 02 03 0700 010000 FEFFFF 1375")
    assert documented == frame(7, [1, -2])
    samples, counts = FrameParser().parse(documented)
    assert (samples.tolist(), counts.tolist()) == ([[1, -2]], [7])


@given(st.data(), st.sampled_from([2, 3, 4]))
def test_frames_survive_any_garbage_between_them_and_any_split(data, width):
    rows = np.random.default_rng(width).integers(
        -(2 ** (8 * width - 1)), 2 ** (8 * width - 1), (9, 3)
    )
    junk = st.binary(max_size=20) | st.sampled_from([b"\xa5\x5a", frame(0, rows[0], width)[:9]])
    stream = b"".join(data.draw(junk) + frame(n, row, width) for n, row in enumerate(rows))
    size, parser = data.draw(st.integers(1, 60)), FrameParser()
    stream += bytes(1100)  # a false header holds the first frames back until its length is reached
    parts = [parser.parse(stream[at : at + size])[0] for at in range(0, len(stream), size)]
    assert_array_equal(np.concatenate([part for part in parts if len(part)]), rows)


def test_frames_arrive_exactly_and_lost_or_damaged_ones_are_gaps(board, tap):
    frames = [frame(65400 + n, row) for n, row in enumerate(SENT)]
    frames[50] = frames[50][:8] + bytes([frames[50][8] ^ 4]) + frames[50][9:]
    frames[130:140] = [b"\xa5\x5a\x04\x03 garbage"]  # across the counter's wrap
    board.on_open = b"boot v1.2\r\n" + b"".join(frames)
    expected = SENT.astype(float)
    expected[[50, *range(130, 140)]] = np.nan
    assert_array_equal(tap(f"serial:{board.path}?rate=500").real(589), expected)


def test_a_restarted_counter_is_a_short_gap_not_a_minute(board, tap):
    board.on_open = b"".join(
        frame(n % 20 + 3000 * (n < 20), row) for n, row in enumerate(SENT[:40])
    )
    samples = tap(f"serial:{board.path}?rate=500").real(40)
    assert np.isnan(samples[20]).all() and len(samples) < 2000
    assert_array_equal(samples[-20:], SENT[20:40])


def test_lines_arrive_exactly_under_their_header(board, tap):
    board.on_open = b"booting\r\nflexor,extensor,a,b\r\n" + lines(SENT)
    feed = tap(f"serial:{board.path}?rate=500&unit=counts")
    assert_array_equal(feed.real(600), SENT)
    assert (feed.signal.channels, feed.signal.unit) == (("flexor", "extensor", "a", "b"), "counts")


def test_a_counter_column_shows_lost_lines(board, tap):
    kept = [n for n in range(600) if not 250 <= n < 260]
    board.on_open = lines([n % 256, *SENT[n]] for n in kept)
    samples = tap(f"serial:{board.path}?rate=500&counter=256").real(590)
    assert_array_equal(samples[kept], SENT[kept])
    assert np.isnan(samples[250:260]).all()


def test_an_unplugged_board_is_a_gap_and_is_reconnected(board, tap):
    board.on_open = b"a,b,c,d\n" + lines(SENT[:100])
    feed = tap(f"serial:{board.path}?rate=500")
    feed.real(100)
    board.unplug()
    feed.until(lambda: "cannot open" in feed.arrivals[-1].trouble)
    board.on_open = lines(SENT[100:200])
    board.plug()
    samples = feed.real(200)
    assert len(samples) > 200 and np.isnan(samples[100:-100]).all()
    assert_array_equal(samples[np.r_[:100, -100:0]], SENT[:200])


@pytest.mark.parametrize(
    "line",
    ["1.5,-2\n", "1.5 -2\r", " 1.5\t-2\t\r\n", "1,5;-2\n\n", "1.5, -2,\n", "a:1.5 b: -2\n#x\n"],
)
def test_lines_as_boards_print_them_give_the_same_numbers(line):
    assert LineParser().parse(line.encode() * 4)[0].tolist() == [[1.5, -2]] * 4


@pytest.mark.parametrize(
    ("line", "values"), [("512,498\t3", [512, 498, 3]), ("512,5\t3,25", [512.5, 3.25])]
)
def test_commas_beside_tabs_part_values_unless_each_value_has_one(line, values):
    assert LineParser().parse(f"{line}\n".encode() * 4)[0].tolist() == [values] * 4


def test_a_damaged_line_is_a_gap_and_a_cut_first_line_is_not_believed():
    text = b"3,20\n10,20\n11,21\n12,22\n1\xff,23\n14,2415,25\n,26\n17,\n18,28\n"
    nan = np.nan
    assert_array_equal(
        LineParser(midstream=True).parse(text)[0],
        [[10, 20], [11, 21], [12, 22], *[[nan, nan]] * 3, [nan, 26], [17, nan], [18, 28]],
    )


def test_a_damaged_line_of_numbers_is_no_header():
    parser = LineParser()
    parser.parse(b"x1,20\n" + lines([[1, 2]] * 3))
    assert parser.channels == ("1", "2")


def test_a_wrong_port_baud_or_missing_rate_names_the_remedy(board, tap, tmp_path):
    with pytest.raises(InputError, match="list_ports"):
        tap(f"serial:{tmp_path}/absent?rate=500")
    with pytest.raises(InputError, match=r"rate=500"):
        tap(f"serial:{board.path}")
    board.on_open = b"\x80\xf8\x00" * 50
    with pytest.raises(InputError, match="baud=9600"):
        tap(f"serial:{board.path}?rate=500&baud=9600&wait=1")
