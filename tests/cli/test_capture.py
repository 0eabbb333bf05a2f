import os
import signal
import socket
import subprocess
import sys
import time

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from myoguard.core.errors import InputError
from myoguard.core.recording import Trial
from myoguard.storage.journal_publishing import recover_journals
from myoguard.storage.store import open_store

SENT = np.random.default_rng(0).normal(0, 100, (30_000, 4)).astype(np.float32)
posix = pytest.mark.skipif(os.name != "posix", reason="needs signals and resource limits")


@pytest.fixture
def into(tmp_path):
    return ("--store", tmp_path / "store", "--dataset", "lab", "--subject", "ann")


@pytest.fixture
def replay(tmp_path):
    np.save(tmp_path / "sent.npy", SENT)
    return f"replay:{tmp_path}/sent.npy?rate=1000"


def only_entry(into):
    (entry,) = open_store(into[1]).entries("lab", "ann")
    return entry


def test_a_replayed_file_is_stored_sample_for_sample_and_only_once(cli, into, replay):
    assert cli("capture", f"{replay}&speed=max", *into).out.startswith("Stored")
    assert cli("capture", f"{replay}&speed=max", *into).out.startswith("Already stored")
    stored = open_store(into[1]).recordings("lab")
    assert stored.emg.dtype == np.float32 and stored.attrs["interrupted"] == []
    assert_array_equal(stored.emg, SENT)


def test_a_stored_recording_replays_with_its_labels_and_only_the_asked_faults(cli, into):
    cli("capture", "sim:?speed=max&channels=3", *into, "--seconds", 12)
    source = f"replay:{into[1]}?dataset=lab&speed=max&faults=mains:2:9-11:-10,dropout:1:1-2"
    assert cli("capture", source, *into[:3], "copy", *into[4:]).status == 0
    clean, (copy,) = only_entry(into), open_store(into[1]).entries("copy")
    assert copy.trials == clean.trials and copy.simulated
    added = copy.read().samples[:] - clean.read().samples[:]
    assert np.isnan(added[2000:4000, 0]).all()
    assert np.abs(np.fft.rfft(added[18000:20000, 1])).argmax() in (50, 60)
    power = clean.read().samples[:20000, 1].var()
    assert 10 * np.log10(power / added[18000:20000, 1].var()) == pytest.approx(-10, abs=0.5)
    added[2000:4000, 0] = added[18000:22000, 1] = 0
    assert not added.any()


def test_cues_label_the_samples_after_the_reaction_time(cli, into):
    guided = ("--gestures", "fist,open", "--repetitions", 2, "--hold", 2, "--rest", 1.5)
    done = cli("capture", "sim:?speed=max&rate=1000&seed=1", *into, *guided)
    assert "HOLD  open (repetition 2)" in done.err and "simulated" in done.out
    entry = only_entry(into)
    assert entry.samples == 19_000 and len(entry.trials) == 8
    assert entry.trials[2:5] == (
        Trial(9100, 10500, "open", 1),
        Trial(11100, 12000, "rest", 1),
        Trial(12600, 14000, "fist", 2),
    )
    samples = entry.read().samples[:]
    first_100_ms = [samples[trial.start : trial.start + 100].std() for trial in entry.trials]
    assert min(first_100_ms[::2]) > 4 * max(first_100_ms[1::2])


def test_an_outage_is_stored_as_a_gap_and_its_trial_is_named(cli, into):
    done = cli("capture", "sim:?speed=max&outage=6-6.5", *into, "--gestures", 7, "--repetitions", 1)
    entry = only_entry(into)
    assert "Trials affected: 7 (repetition 1)." in done.err
    assert entry.notes["gaps"] == [[12000, 13000]]
    assert np.isnan(entry.read().samples[:]).any(axis=1).sum() == 1000


def test_a_bad_channel_is_named_and_stops_the_capture_only_on_request(cli, into):
    source = "sim:?speed=max&seconds=3&seed=1&faults=flat:4:0-"
    refused = cli("capture", source, *into, "--require-good")
    assert refused.status == 2 and "Channel 4 is bad (flat)" in refused.err
    assert open_store(into[1]).entries() == []
    assert "Channel 4 is bad (flat)" in cli("capture", source, *into).err
    assert only_entry(into).notes["opening_check"]["4"] == "bad"


def test_hum_on_every_channel_is_one_warning_with_its_common_cause(cli, into):
    err = cli("capture", "sim:?speed=max&seconds=3&seed=1&faults=mains:1-12:0-:-10", *into).err
    assert err.count("12 of 12 channels fail alike (mains)") == 1 and "Channel 1 is" not in err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["sim:?sped=2"], "Did you mean 'speed'"),
        (["sim:?faults=mains:3"], "KIND:CHANNELS:FROM-TO"),
        (["sim:?faults=mains:13:1-2"], "Unknown channel '13'"),
        (["sim:", "--channels", "1-3,2"], "twice"),
        (["sim:", "--seconds", "nan"], "above 0"),
        (["sim:", "--hold", "2"], "Add --gestures"),
        (["sim:", "--gestures", "a", "--seconds", "2"], "Drop --seconds"),
        (["sim:", "--gestures", "a", "--repetitions", "0"], "1 or more"),
        (["replay:absent.csv"], "no such file"),
    ],
)
def test_wrong_options_exit_2_and_leave_no_store(cli, into, arguments, message):
    done = cli("capture", *arguments, *into)
    assert done.status == 2 and message in done.err
    assert not into[1].exists()


def test_an_absent_device_exits_2(cli, into):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        done = cli("capture", f"trigno:127.0.0.1:{deaf.getsockname()[1]}", *into)
    assert done.status == 2 and "Is the Trigno Control Utility running" in done.err


def start(*arguments, **options):
    command = [sys.executable, "-m", "myoguard", "capture", *map(str, arguments)]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, **options)


def wait_for(condition):
    deadline = time.monotonic() + 120
    while time.monotonic() < deadline:
        try:
            if found := condition():
                return found
        except InputError:  # no store or no recording yet
            pass
        time.sleep(0.05)
    pytest.fail("the capture never got there")


@posix
def test_a_killed_capture_opens_as_interrupted_and_does_not_disturb_another(cli, into, replay):
    with start(replay, *into) as process:
        try:
            seen = wait_for(lambda: only_entry(into))
            assert seen.notes["in_progress"]
            assert cli("capture", f"{replay}&speed=max", *into[:5], "bob").status == 0
            seen = wait_for(lambda: (now := only_entry(into)).samples > seen.samples and now)
        finally:
            process.kill()
    store, entry = open_store(into[1]), only_entry(into)
    assert entry.notes["interrupted"] and entry.samples >= seen.samples
    assert_array_equal(store.recordings("lab", subject="ann").emg, SENT[: entry.samples])
    assert_array_equal(store.recordings("lab", subject="bob").emg, SENT)
    assert [each.samples for each in recover_journals(store)] == [entry.samples]


@posix
def test_ctrl_c_keeps_every_line_that_the_board_has_sent(into):
    pytest.importorskip("serial")
    import pty
    import tty

    board, port = pty.openpty()
    tty.setraw(port)
    with start(f"serial:{os.ttyname(port)}?rate=100&counter=100000", *into) as process:
        sent = []

        def send():
            sent.append([len(sent) * 7 % 101, -len(sent)])
            os.write(board, "{},{},{}\n".format(len(sent), *sent[-1]).encode())

        try:
            wait_for(lambda: send() or only_entry(into))
            for _ in range(20):
                send()
        finally:
            process.send_signal(signal.SIGINT)
            process.communicate()
    os.close(board), os.close(port)
    entry = only_entry(into)
    assert process.returncode == 0 and not entry.notes["interrupted"] and entry.samples > 20
    assert_array_equal(entry.read().samples[:], sent[-entry.samples :])


@posix
def test_a_full_disk_keeps_what_fitted_and_says_so(into, replay):
    import resource

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (100_007, 100_007))

    process = start(f"{replay}&speed=max", *into, preexec_fn=limit)
    error = process.communicate()[1].decode()
    assert process.returncode == 1 and "marked as interrupted" in error and "Traceback" not in error
    entry = only_entry(into)
    assert entry.notes["interrupted"]
    assert_array_equal(entry.read().samples[:], SENT[: 100_007 // 16])
