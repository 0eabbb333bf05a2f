"""What is cancelled or fails changes nothing. The boards are pseudo-terminals."""

import os
import threading
import time

import pytest

from myoguard import InputError
from myoguard.datasets.simulator import SimulatedArm
from myoguard.ui.api.view import state_of
from myoguard.ui.state.models import Model
from tests.ui.driving import PLAN, QUICK, idle, load, order, wear

SLOW = "sim:?channels=4&rate=1000"


def lose_signal(page_state, from_s, to_s):
    source = page_state.connection.feed.source
    now_s = source._position / 1000
    source._outage_s = now_s + from_s, now_s + to_s


@pytest.mark.parametrize("activity", ["calibrating", "testing"])
def test_stopping_in_the_first_countdown_stores_nothing(serve, until, decoder, activity):
    page_state, _ = serve(SLOW)
    page_state.use(Model(decoder, "a test"))
    if activity == "calibrating":
        order(page_state, "calibrate", **PLAN)
    else:
        order(page_state, "test", repetitions=1, limit_s=5, rest_s=9)
    until(lambda: state_of(page_state)[activity]["left_s"] % 1)
    order(page_state, "stop", activity=activity)
    until(lambda: idle(page_state))
    assert page_state.notice.text.endswith("Nothing was stored.") and not page_state.store.entries()


def test_a_redo_that_is_stopped_or_loses_its_signal_leaves_trial_and_model(serve, until):
    page_state, _ = serve(QUICK)
    order(page_state, "calibrate", gestures="fist", repetitions=1, hold_s=10, rest_s=1)
    model = until(lambda: idle(page_state) and page_state.model)
    takes, trials = page_state.calibration.takes, [{"gesture": "fist", "repetition": 1}]
    order(page_state, "redo", trials=trials)
    order(page_state, "stop", activity="calibrating")
    until(lambda: idle(page_state))
    order(page_state, "redo", trials=trials)
    lose_signal(page_state, 7, 10)
    until(lambda: idle(page_state))
    assert "replaces no trial" in page_state.notice.remarks[-1]
    assert page_state.model is model and page_state.calibration.takes == takes


@pytest.mark.parametrize("outage", [(4, 21), (6, 7)])
def test_an_adaptation_that_loses_its_signal_fails(serve, until, decoder, outage):
    page_state, _ = serve(QUICK)
    page_state.use(model := Model(decoder, "a test"))
    order(page_state, "turn")
    order(page_state, "adapt", cued=True)
    lose_signal(page_state, *outage)
    assert "signal was lost" in until(lambda: page_state.notice).text and page_state.model is model


def test_a_recording_begins_with_what_the_stream_knows(serve, until, decoder):
    page_state, _ = serve(QUICK)
    page_state.use(Model(decoder, "a test"))
    until(lambda: state_of(page_state)["decision"])
    with page_state._hearing:
        stream = page_state.decoding._stream
        order(page_state, "record")
        assert page_state.decoding._stream is stream
    until(lambda: state_of(page_state)["recording"]["seconds"])
    order(page_state, "stop", activity="recording")
    until(lambda: idle(page_state))
    assert 0 < page_state.store.decisions("fittings").end.values[0] <= page_state.model.traits.step


def test_a_mistyped_source_leaves_the_very_connection(serve):
    page_state, _ = serve(QUICK)
    connection = page_state.connection
    for source, words in [("sim:channels=8", r"sim:\?channels=8"), ("replay:no.csv", "no such")]:
        with pytest.raises(InputError, match=words):
            order(page_state, "connect", source=source)
    assert page_state.connection is connection and not connection.ended


class Board:
    """Sends a simulated arm's rest as lines, ten times as fast as its `rate=` says."""

    def __init__(self, path):
        pytest.importorskip("serial")
        self.master, self.slave = pytest.importorskip("pty").openpty()
        pytest.importorskip("tty").setraw(self.slave)
        os.set_blocking(self.master, False)
        path.symlink_to(os.ttyname(self.slave))
        self.source, self.sending, self.plugged = f"serial:{path}?rate=1000", True, True
        self._thread = threading.Thread(target=self._send)
        self._thread.start()

    def _send(self):
        rows = (1e6 * SimulatedArm(channels=4, rate_hz=1000).read(0, 100)).round().astype(int)
        lines = "".join(",".join(map(str, row)) + "\n" for row in rows).encode()
        while self.plugged:
            time.sleep(0.01)
            try:
                os.write(self.master, lines * self.sending)
            except BlockingIOError:
                continue

    def unplug(self):
        if self.plugged:
            self.plugged = False
            self._thread.join()
            os.close(self.master)
            os.close(self.slave)


@pytest.fixture
def plug(tmp_path):
    boards = []
    yield lambda name: boards.append(Board(tmp_path / name)) or boards[-1]
    for board in boards:
        board.unplug()


def test_a_board_that_returns_under_another_name_keeps_wearer_and_model(
    serve, until, plug, decoder, tmp_path
):
    first = plug("ttyUSB0")
    page_state, _ = serve(first.source)
    wear(page_state, "ann")
    load(page_state, decoder, tmp_path)
    first.unplug()
    assert "Errno" not in until(lambda: page_state.connection.trouble)
    order(page_state, "connect", source=plug("ttyUSB1").source)
    assert until(lambda: state_of(page_state)["decision"])
    assert page_state.model.name and page_state.recordings.subject == "ann"


def test_a_silent_board_is_waited_for_after_a_change_of_its_address_has_failed(serve, until, plug):
    board = plug("port")
    page_state, _ = serve(f"{board.source}&wait=0.3")
    board.sending = False
    until(lambda: "nothing came" in page_state.connection.trouble)
    with pytest.raises(InputError, match="nothing came"):
        order(page_state, "connect", source=f"{board.source}&wait=0.3&baud=9600")
    board.sending = True
    until(lambda: page_state.connection.trouble == "" and len(page_state.connection.recent.last(1)))
    assert not page_state.connection.ended and "baud" not in state_of(page_state)["source"]["name"]


def test_a_cancelled_connecting_keeps_the_source(serve, plug):
    page_state, _ = serve(QUICK)
    connection, board = page_state.connection, plug("port")
    board.sending = False

    def cancel():
        page_state.connecting_cancelled.set()
        board.sending = True

    threading.Timer(0.3, cancel).start()
    with pytest.raises(InputError, match="cancelled"):
        order(page_state, "connect", source=board.source)
    assert page_state.connection is connection and not connection.ended


def test_a_simulated_arm_cannot_mend_a_real_calibration(serve, until, plug):
    page_state, _ = serve(plug("port").source)
    wear(page_state, "ann")
    order(page_state, "calibrate", **{**PLAN, "repetitions": 50})
    until(lambda: state_of(page_state)["calibrating"]["number"] > 1)
    page_state.stop_all()
    until(lambda: idle(page_state))
    assert not state_of(page_state)["wearer"]["captures"][0]["complete"]
    order(page_state, "connect", source=SLOW)
    with pytest.raises(InputError, match="simulated signal cannot mend it"):
        order(page_state, "redo", trials=[{"gesture": "fist", "repetition": 1}])


def test_a_board_drops_out_in_a_calibration_a_redo_and_an_adaptation(serve, until, plug):
    board = plug("port")
    page_state, _ = serve(board.source)
    wear(page_state, "ann")

    def drop_out(activity):
        until(lambda: (state_of(page_state)[activity] or {}).get("holding"))
        time.sleep(0.07)  # past the wearer's reaction, which has no label
        board.sending = False
        until(lambda: page_state.connection.trouble)
        time.sleep(2)
        board.sending = True
        until(lambda: not page_state.connection.trouble)
        until(lambda: idle(page_state))

    order(page_state, "calibrate", gestures="fist", repetitions=1, hold_s=8, rest_s=1)
    drop_out("calibrating")
    takes, model = page_state.calibration.takes, page_state.model
    assert page_state.calibration.states == {("fist", 1): "redone"} and model
    order(page_state, "redo", trials=[{"gesture": "fist", "repetition": 1}])
    drop_out("calibrating")
    assert page_state.calibration.takes == takes
    order(page_state, "adapt", cued=True)
    drop_out("adapting")
    assert "signal was lost" in page_state.notice.text and page_state.model is model
