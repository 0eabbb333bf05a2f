"""From a capture to a device: triggers, `--send`, and `stopped` at every end."""

import json
import os
import select
import signal
import socket
import subprocess
import sys
import time
from itertools import pairwise
from pathlib import Path

import pytest

from myoguard import Decoder
from myoguard.cli import main
from myoguard.datasets.sources.simulated import SimulatedSource
from myoguard.decoder.live.messages import event
from myoguard.decoder.live.sending import line_of, sender

ARM = "sim:?channels=8&rate=500"
FAST = f"{ARM}&speed=max&seed=2"
needs_terminal = pytest.mark.skipif(not hasattr(os, "openpty"), reason="needs a pseudo-terminal")


def trained(folder, *options):
    into = ["--store", f"{folder}/store", "--dataset", "lab", "--subject", "ann"]
    cues = ["--gestures", "fist,open wide", "--repetitions", "6", "--ignore", "typing", *options]
    for command in (
        ["capture", f"{ARM}&speed=max&seed=1", *into, *cues],
        ["train", *into, "-o", f"{folder}/model"],
    ):
        with pytest.raises(SystemExit, match="0"):
            main(command)
    return folder / "model"


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    return trained(tmp_path_factory.mktemp("waking"), "--wake", "snap")


class Devices:
    """A UDP socket and a pseudo-terminal, and the options that send to both."""

    def __init__(self):
        self.link = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self.link.bind(("127.0.0.1", 0))
        self.link.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 20)
        self.ends = os.openpty()
        self.serial = f"serial:{os.ttyname(self.ends[1])}"
        udp = f"udp://127.0.0.1:{self.link.getsockname()[1]}"
        self.options = "--send", udp, "--send", self.serial
        self.heard = {self.link.fileno(): b"", self.ends[0]: b""}

    def lines(self, wait_s=0.1):
        while ready := select.select(list(self.heard), [], [], wait_s)[0]:
            for each in ready:
                self.heard[each] += os.read(each, 4096)
        return [each.decode().splitlines() for each in self.heard.values()]

    def await_a_move(self, live):
        deadline = time.monotonic() + 120
        while not all(any(s.split(",")[3:4] == ["1"] for s in each) for each in self.lines(0)):
            assert time.monotonic() < deadline and live.poll() is None
            time.sleep(0.005)


@pytest.fixture
def devices():
    devices = Devices()
    yield devices
    devices.link.close()
    for end in devices.ends:
        os.close(end)


def assert_stopped(printed, devices):
    last = json.loads(printed.splitlines()[-1])
    assert (last["event"], last["accepted"], last["speed"]) == ("stopped", False, 0)
    assert last["end"] > 0 and not last["trigger"]
    assert [each[-1] for each in devices.lines()] == ["S,0,0,0,0,stopped"] * 2


@needs_terminal
def test_only_triggers_notices_and_heartbeats_are_printed_and_sent(cli, model, devices):
    assert Decoder.load(model).gestures == ("fist", "open wide", "rest")
    outcome = cli("live", model, FAST, "--seconds", 12, "--triggers", *devices.options)
    assert_stopped(outcome.out, devices)
    said = [json.loads(line) for line in outcome.out.splitlines()]
    words = [each.get("event") or each["gesture"] for each in said]
    assert [w for w in words if w != "heartbeat"] == [
        "asleep",
        "awake",
        "fist",
        "open wide",
        "stopped",
    ]
    times = [each["time_s"] for each in said]
    assert max(b - a for a, b in pairwise(times)) < 0.3
    for lines in devices.lines():
        cells = [line.split(",") for line in lines if line[0] == "D"]
        assert [(c[1], *c[3:]) for c in cells] == [
            ("1", "1", "1", "fist"),
            ("2", "1", "1", "open%20wide"),
        ]


@needs_terminal
@pytest.mark.parametrize("way", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_in_the_middle_of_a_move_stops_every_output(model, devices, way):
    command = [sys.executable, "-m", "myoguard", "live", model, f"{ARM}&speed=4&seed=2"]
    with subprocess.Popen([*command, *devices.options], stdout=subprocess.PIPE, text=True) as live:
        try:
            devices.await_a_move(live)
        finally:
            live.send_signal(way)
        printed = live.communicate(timeout=60)[0]
    assert live.returncode == 0
    assert_stopped(printed, devices)


@needs_terminal
@pytest.mark.parametrize("fails", [False, True], ids=["the source ends", "an error"])
def test_the_end_of_the_source_stops_every_output(cli, model, devices, monkeypatch, fails):
    def close_with_an_error(source, arm):
        yield from perform(source, arm)
        raise OSError("the device broke")

    perform = SimulatedSource._perform
    if fails:
        monkeypatch.setattr(SimulatedSource, "_perform", close_with_an_error)
    outcome = cli("live", model, f"{FAST}&seconds=2", *devices.options)
    assert outcome.status == fails
    assert_stopped(outcome.out, devices)


@needs_terminal
def test_a_receiver_that_is_absent_or_never_reads_holds_nothing_up(devices, tmp_path):
    warnings = []
    for address in (f"serial:{tmp_path}/absent", devices.serial, "udp://127.0.0.1:9"):
        with sender(address, (), warnings.append) as send:
            for _ in range(3000):  # far more than the terminal holds
                send(event("heartbeat"))
            devices.lines()
    assert len(warnings) == 1 and "absent" in warnings[0]


def test_a_name_cannot_break_a_line():
    name = "a,b\né"
    message = {"gesture": name, "accepted": True, "speed": 0.6904, "trigger": True, "awake": True}
    assert line_of(message, ("x", name)) == b"D,2,690,1,1,a%2Cb%0A%C3%A9\n"


@pytest.mark.parametrize("address", ["5005", "udp://127.0.0.1", "udp://127.0.0.1:x", "serial:"])
def test_a_wrong_address_is_refused(cli, model, address):
    outcome = cli("live", model, FAST, "--send", address)
    assert outcome.status == 2 and "udp://HOST:PORT" in outcome.err and not outcome.out


def test_the_example_receiver_turns_short_gestures_into_keys(cli, tmp_path):
    model = trained(tmp_path, "--brief")
    example = Path(__file__).parents[2] / "examples" / "receiver.py"
    command = [sys.executable, example, "0", "--key", "fist=space", "--key", "open wide=Up"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as receiver:
        try:
            address = receiver.stdout.readline().split()[-1]
            cli("live", model, FAST, "--seconds", 8, "--triggers", "--send", address)
            printed = receiver.communicate(timeout=10)[0]
        finally:
            receiver.kill()
    assert printed.splitlines() == ["key space", "key Up", "key space", "stopped"]


def test_train_adds_a_gesture_to_a_model(cli, model, tmp_path):
    into = ("--store", tmp_path / "store", "--dataset", "lab", "--subject", "ann")
    cli("capture", FAST, *into, "--gestures", "pinch", "--ignore", "walking")
    outcome = cli("train", *into, "--add-to", model, "-o", tmp_path / "more")
    taught = Decoder.load(tmp_path / "more")
    assert taught.gestures == ("fist", "open wide", "pinch", "rest") and taught.wakes
    assert "It ignores walking." in outcome.err
    refused = cli("train", *into, "--ignore", "walk", "-o", tmp_path / "other")
    assert refused.status == 2 and "walking" in refused.err
