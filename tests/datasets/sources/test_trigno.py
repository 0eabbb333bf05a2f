import socket
import threading
from contextlib import closing, suppress

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from myoguard.core.errors import InputError

SENT = np.random.default_rng(0).normal(0, 1e-4, (540, 16)).astype(np.float32)
SETTINGS = {
    "ENDIANNESS?": "LITTLE",
    "BACKWARDS COMPATIBILITY?": "NO",
    "UPSAMPLING?": "UPSAMPLING ON",
    "MAX SAMPLES EMG?": "17",
    "FRAME INTERVAL?": "0.0135",
    **{f"SENSOR {slot} PAIRED?": "NO" for slot in range(1, 17)},
    "SENSOR 1 PAIRED?": "YES",
    "SENSOR 1 STARTINDEX?": "1",
    "SENSOR 1 EMGCHANNELCOUNT?": "1",
    "SENSOR 5 PAIRED?": "YES",
    "SENSOR 5 STARTINDEX?": "7",
    "SENSOR 5 EMGCHANNELCOUNT?": "2",
}


class Utility:
    """The Trigno Control Utility's side. Each START sends the next of `takes`."""

    def __init__(self, adjacent=False):
        self.emg = None
        while not self.emg:
            self.commands = socket.create_server(("127.0.0.1", 0))
            port = self.commands.getsockname()[1] + 1 if adjacent else 0
            try:
                self.emg = socket.create_server(("127.0.0.1", port))
            except OSError:
                self.commands.close()
        ports = self.commands.getsockname()[1], self.emg.getsockname()[1]
        self.address = "trigno:127.0.0.1:{}?data_port={}".format(*ports)
        self.replies = {**SETTINGS, "START": "OK", "STOP": "OK", "QUIT": "BYE"}
        self.takes, self.heard = [SENT.tobytes()], []
        threading.Thread(target=self.serve, daemon=True).start()

    def close(self):
        self.commands.close()
        self.emg.close()

    def serve(self):
        with suppress(OSError):
            while True:
                with self.commands.accept()[0] as client, client.makefile("rb") as text:
                    client.sendall(b"Delsys Trigno System Digital Protocol Version 3.6.0 \r\n\r\n")
                    for line in text:
                        assert text.readline() == b"\r\n"
                        self.answer(client, line.decode().strip())

    def answer(self, client, command):
        self.heard.append(command)
        reply = self.replies.get(command, "INVALID COMMAND")
        client.sendall(reply.encode() + b"\r\n\r\n")
        if (command, reply) == ("START", "OK"):
            self.data, take = self.emg.accept()[0], self.takes.pop(0)
            for at in range(0, len(take), 1001):  # never a whole number of rows
                self.data.sendall(take[at : at + 1001])


@pytest.fixture
def utility():
    with closing(Utility()) as utility:
        yield utility


@pytest.mark.parametrize(("order", "dtype"), [("LITTLE", "<f4"), ("BIG", ">f4")])
def test_the_paired_sensors_arrive_exactly(utility, tap, order, dtype):
    utility.replies["ENDIANNESS?"], utility.takes = order, [SENT.astype(dtype).tobytes()]
    feed = tap(utility.address)
    assert_array_equal(feed.real(540), SENT[:, [0, 6, 7]])
    assert feed.signal.channels == ("sensor1", "sensor5.1", "sensor5.2")
    assert feed.signal.rate_hz == pytest.approx(1259.259, abs=1e-3)
    feed.feed.__exit__()
    assert [each for each in utility.heard if not each.endswith("?")] == ["START", "STOP", "QUIT"]


def test_compatibility_mode_runs_at_2000_hz_whatever_the_sensors_rate(utility, tap):
    utility.replies["BACKWARDS COMPATIBILITY?"] = "YES"
    assert tap(utility.address).signal.rate_hz == 2000


@pytest.mark.parametrize("stated", ["17", "26"])
def test_without_upsampling_the_port_decides_the_rate(utility, tap, stated):
    utility.replies["BACKWARDS COMPATIBILITY?"] = "YES"
    utility.replies.update({"UPSAMPLING?": "UPSAMPLING OFF", "MAX SAMPLES EMG?": stated})
    assert tap(utility.address).signal.rate_hz == pytest.approx(1111.111, abs=1e-3)


def test_the_legacy_port_follows_the_command_port_and_has_its_own_rate(tap):
    with closing(Utility(adjacent=True)) as utility:
        utility.replies.update({"BACKWARDS COMPATIBILITY?": "YES", "UPSAMPLING?": "OFF"})
        assert tap(utility.address).signal.rate_hz == pytest.approx(1925.926, abs=1e-3)


def test_a_paired_sensor_that_is_off_is_left_out_with_a_warning(utility, tap):
    utility.replies.update({"SENSOR 1 ACTIVE?": "NO", "SENSOR 5 ACTIVE?": "YES"})
    feed = tap(utility.address)
    assert_array_equal(feed.real(540), SENT[:, [6, 7]])
    assert "Sensor 1 is paired but switched off" in feed.feed.source.warnings[0]


@pytest.mark.parametrize("start", ["0", "1", "16"])
def test_a_start_index_that_cannot_be_right_is_refused(utility, tap, start):
    utility.replies["SENSOR 5 STARTINDEX?"] = start
    with pytest.raises(InputError, match=f"sensor 5 states 2 EMG channel.* index {start},"):
        tap(utility.address)


def test_a_connection_cut_in_a_row_is_a_gap_and_shifts_no_channel(utility, tap):
    utility.takes = [SENT[:100].tobytes() + b"\1" * 22, SENT[100:].tobytes()]
    feed = tap(utility.address, channels="sensor5.2,1")
    feed.real(100)
    utility.replies["SENSOR 1 ACTIVE?"] = "NO"
    utility.data.close()
    samples = feed.real(540)
    assert len(samples) > 540 and np.isnan(samples[100:-440]).all()
    assert_array_equal(samples[np.r_[:100, -440:0]], SENT[:, [7, 0]])


def test_a_device_that_returns_with_other_channels_ends_the_feed(utility, tap):
    utility.takes *= 2
    feed = tap(utility.address)
    feed.real(540)
    utility.replies["SENSOR 5 PAIRED?"] = "NO"
    utility.data.close()
    assert np.isnan(feed.rest()[540:]).all()
    assert "came back with 1 channels" in str(feed.feed.failure)


def test_an_old_server_gives_all_slots_but_needs_a_rate(utility, tap):
    utility.replies = {"START": "OK"}
    with pytest.raises(InputError, match="rate=HZ"):
        tap(utility.address)
    assert_array_equal(tap(utility.address + "&rate=2000").real(540), SENT)


def test_a_refused_start_is_named(utility, tap):
    utility.replies["START"] = "CANNOT COMPLETE"
    with pytest.raises(InputError, match="CANNOT COMPLETE"):
        tap(utility.address)
