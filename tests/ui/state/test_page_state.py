"""What the page's commands do, with no browser."""

import errno
import json
from urllib.parse import urlsplit

import numpy as np
import pytest
from websockets.sync.client import connect

from myoguard.core.errors import InputError
from myoguard.decoder.files import train_on, trials_in
from myoguard.storage.journals.writer import Journal
from myoguard.storage.recordings.subject import Subject
from myoguard.ui.api.view import state_of
from myoguard.ui.state.models import Model
from tests.ui.driving import PLAN, QUICK, idle, order


def test_a_marked_trial_is_redone_and_the_command_trains_the_same_model(serve, until):
    page_state, _ = serve(QUICK)
    order(page_state, "calibrate", **PLAN)
    with pytest.raises(InputError, match="A calibration is running"):
        order(page_state, "calibrate", **PLAN)
    until(lambda: state_of(page_state)["calibrating"]["latest"])
    order(page_state, "mark_trial")
    until(lambda: page_state.check and "rows" in page_state.check)

    assert sorted(page_state.calibration.states.values()) == [*["recorded"] * 3, "redone"]
    capture, redo = page_state.store.entries("fittings", "simulated")
    assert (len(capture.trials), len(redo.trials)) == (6, 2)
    signal = capture.read().samples[:]
    person = trials_in(page_state.store, "fittings", "simulated", None)
    by_command = train_on(person, "guard").predict(signal)
    assert by_command.equals(page_state.model.decoder.predict(signal))
    for entry in (capture, redo):  # the simulated wearer has followed the cues
        levels = [entry.read().samples[trial.start : trial.end].std() for trial in entry.trials]
        assert min(levels[::2]) > 3 * max(levels[1::2])

    order(page_state, "layout", name="none")
    assert page_state.check is None and "press Train" in page_state.notice.text
    order(page_state, "train")
    until(lambda: page_state.model.traits.layout == "none")


def test_a_stopped_calibration_is_finished_after_a_restart(serve, until):
    earlier, _ = serve(QUICK)
    order(earlier, "wearer", dataset="clinic", subject="ann")
    order(earlier, "calibrate", **{**PLAN, "repetitions": 3})
    until(lambda: state_of(earlier)["calibrating"]["number"] > 2)
    order(earlier, "mark_trial")
    earlier.close()

    page_state, _ = serve(QUICK)
    order(page_state, "wearer", dataset="clinic", subject="ann")
    wearer = state_of(page_state)["wearer"]
    assert wearer["new_session"] == "2"
    order(page_state, "take_up", capture=wearer["captures"][0]["name"])
    states = page_state.calibration.states
    left = [slot for slot, state in states.items() if state != "recorded"]
    assert states["fist", 1] == "recorded" and page_state.model is None
    ((gesture, turn),) = page_state.calibration.slots("marked")
    assert f"({gesture} {turn})" in Subject(page_state.calibration.entries).remarks[0]
    order(page_state, "redo", trials=[{"gesture": name, "repetition": turn} for name, turn in left])
    until(lambda: page_state.check and "rows" in page_state.check)
    trials = [trial[2:] for entry in page_state.store.entries("clinic") for trial in entry.trials]
    assert sorted(trial for trial in trials if trial[0] != "rest") == sorted(states)
    assert not Subject(page_state.calibration.entries).remarks
    assert state_of(page_state)["model"]["file_name"] == "ann.model"


@pytest.mark.parametrize(("gestures", "rest_s"), [("open,fist", 0), ("fist,rest,open", 1)])
def test_a_redo_in_a_capture_of_the_command_replaces_just_its_trial(
    serve, until, cli, gestures, rest_s
):
    page_state, _ = serve(QUICK)
    where = "--store", page_state.store.url, "--dataset", "fittings", "--subject", "simulated"
    cues = "--gestures", gestures, "--repetitions", 1, "--hold", 2, "--rest", rest_s
    assert cli("capture", QUICK, *where, *cues).status == 0
    (before,) = page_state.store.entries("fittings")
    assert set(page_state.take_up(before.name).states.values()) == {"recorded"}
    order(page_state, "redo", trials=[{"gesture": "fist", "repetition": 1}])
    until(lambda: page_state.model)
    assert page_state.calibration.states["fist", 1] == "redone"
    assert sum(len(entry.trials) for entry in page_state.calibration.entries) == len(before.trials)


def test_a_calibration_that_is_stopped_in_its_last_trial_waits_for_it(serve, until):
    page_state, _ = serve(QUICK)
    order(page_state, "calibrate", gestures="fist", repetitions=1, hold_s=60, rest_s=1)
    until(lambda: state_of(page_state)["calibrating"]["total_left_s"] < 59)
    order(page_state, "stop", activity="calibrating")
    until(lambda: idle(page_state))
    assert page_state.calibration.states == {("fist", 1): "short"} and page_state.model is None


def test_a_trial_that_loses_its_signal_is_redone_unasked(serve, until):
    page_state, _ = serve(QUICK)
    order(page_state, "calibrate", gestures="fist", repetitions=1, hold_s=10, rest_s=1)
    source = page_state.connection.feed.source
    now_s = source._position / 1000
    source._outage_s = now_s + 7, now_s + 10  # the trial runs from 5 to 15 s
    until(lambda: page_state.model)
    assert page_state.calibration.states["fist", 1] == "redone"


def test_a_tab_that_never_answers_costs_no_sample_and_no_decision(serve, until, decoder):
    page_state, url = serve(QUICK)
    with page_state._hearing:
        page_state.use(Model(decoder, "a test"))
        stream, pushed = page_state.decoding._stream, []
        push, stream.push = stream.push, lambda block: pushed.append(block) or push(block)
    address = urlsplit(url)
    with connect(f"ws://{address.netloc}{address.path}stream", proxy=None) as stuck:
        stuck.recv()
        order(page_state, "record")
        until(lambda: state_of(page_state)["recording"]["seconds"] >= 3)
        order(page_state, "spoil", channel=1, kind="flat")
        until(lambda: state_of(page_state)["recording"]["seconds"] >= 12)
        order(page_state, "stop", activity="recording")
        until(lambda: idle(page_state))
        with pytest.raises(TimeoutError):  # nothing has piled up for it
            stuck.recv(0.01)
        stuck.send("next")
        assert "with its decisions" in json.loads(stuck.recv())["changed"]["notice"]["text"]

    (entry,) = page_state.store.entries("fittings")
    samples, (rehearsal,) = entry.read().samples[:], entry.notes["rehearsal"]
    assert np.isfinite(samples).all() and not entry.trials
    assert rehearsal["faults"] == {"2": "flat"}
    assert np.flatnonzero(samples[:, 1])[-1] + 1 == rehearsal["from_sample"]
    heard = np.concatenate(pushed)  # the stream began before the recording
    (first,) = np.flatnonzero((heard == samples[0]).all(axis=1))
    kept = page_state.store.decisions("fittings")
    offline = decoder.predict(heard[: first + len(samples)])
    during = offline.end.values > first
    assert np.array_equal(kept.end, offline.end[during] - first)
    assert np.array_equal(kept.gesture, offline.gesture[during])


def test_a_stored_motion_test_is_looked_after_by_the_store_commands(serve, until, decoder, cli):
    page_state, _ = serve(QUICK)
    page_state.use(Model(decoder, "a test"))
    order(page_state, "test", repetitions=1, limit_s=30, rest_s=2)  # a busy machine delays the cues
    results = until(lambda: page_state.tests)[-1]
    store = "--store", page_state.store.url
    assert [cli("store", command, *store).status for command in ("ls", "verify", "gc")] == [0] * 3
    test = page_state.store.decisions("fittings", name=results["recording"])
    assert sorted(test.prompted.values) == [1, 2, 3]
    assert results["all"]["completed"] == test.completed.sum() > 0
    assert test.settings["motion_test"]["limit_s"] == 30
    assert page_state.store.entries("fittings")[0].notes["model"] == "a test"
    assert cli("store", "rm", *store, "--dataset", "fittings", "--yes").status == 0
    assert not page_state.store.files.below("artifacts")


def test_a_stopped_test_prompts_no_more(serve, until, decoder):
    page_state, _ = serve(QUICK)
    page_state.use(Model(decoder, "a test"))
    order(page_state, "test", repetitions=50, limit_s=1.5, rest_s=0.5)
    until(lambda: state_of(page_state)["testing"]["previous"])
    order(page_state, "stop", activity="testing")
    source, status = page_state.connection.feed.source, page_state.decoding.status
    script, stopped_at = source._script, status.samples
    until(lambda: status.samples > stopped_at + 5000 and page_state.tests)
    assert source._script is script  # or the simulated wearer would miss the next cues
    assert page_state.tests[-1]["all"]["prompts"] == len(
        page_state.store.decisions("fittings").prompted
    )


def test_a_cued_round_adapts_to_a_turned_band(serve, until, decoder):
    page_state, _ = serve(QUICK)
    page_state.use(Model(decoder, "a test"))
    order(page_state, "turn")
    order(page_state, "adapt", cued=True)
    until(lambda: page_state.notice)
    assert page_state.model.decoder.finding.gestures == decoder.gestures
    assert page_state.model.description == "a test, adapted 1 time (to a simulated change)"


def test_a_full_disk_ends_the_capture_but_not_the_page(serve, until, monkeypatch):
    def full(journal):
        journal._failure = OSError(errno.ENOSPC, "No space left on device")
        raise journal._failure

    page_state, _ = serve(QUICK)
    monkeypatch.setattr(Journal, "flush", full)
    order(page_state, "calibrate", **{**PLAN, "repetitions": 50})
    notice = until(lambda: page_state.notice)
    assert notice.kind == "error" and "No space left on device. What reached" in notice.text
    assert not page_state.activities and not page_state.connection.ended


def test_a_wrong_source_leaves_the_old_one_and_another_says_why_the_model_rests(
    serve, decoder, tmp_path
):
    page_state, _ = serve(QUICK)
    page_state.use(Model(decoder, "a test"))
    with pytest.raises(InputError, match=r"absent\.csv"):
        order(page_state, "connect", source="replay:absent.csv")
    np.savetxt(tmp_path / "a.csv", np.random.default_rng(0).normal(size=(99, 2)), delimiter=",")
    with pytest.raises(InputError, match=r"sampling rate.*\?rate=200"):
        order(page_state, "connect", source=f"replay:{tmp_path / 'a.csv'}")
    assert page_state.decoding and not page_state.connection.ended
    order(page_state, "connect", source="sim:?channels=8")
    assert "trained on 4 channels" in state_of(page_state)["model"]["misfit"]
    with pytest.raises(InputError, match="trained on 4 channels"):
        order(page_state, "record")


def test_wrong_names_and_numbers_start_nothing(serve, tmp_path):
    np.savetxt(tmp_path / "arm.csv", np.random.default_rng(0).normal(size=(2000, 2)), delimiter=",")
    page_state, _ = serve(f"replay:{tmp_path / 'arm.csv'}?rate=100")
    for change, words in [
        ({}, "Type the wearer's name"),
        ({"gestures": " , rest"}, "besides rest"),
        ({"gestures": "a\0b"}, "invisible character"),
        ({"gestures": "x" * 41}, "41 characters"),
        ({"repetitions": 0}, "repetitions: "),
        ({"hold_s": "nan"}, "hold_s: "),
    ]:
        with pytest.raises(InputError, match=words):
            order(page_state, "calibrate", **{**PLAN, **change})
    assert not (tmp_path / "store").exists()
