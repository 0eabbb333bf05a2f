import io
import zipfile
from http.server import BaseHTTPRequestHandler, HTTPServer
from threading import Thread
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.io import savemat

from myoguard.datasets.public.catalogue import PUBLIC_DATASETS
from myoguard.datasets.public.verification import objection
from myoguard.storage.recordings.subject import Subject
from myoguard.storage.store import open_store


def archive(participant):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as packed:
        name = f"3DCDataset-main/Participant{participant}/test/EMG/3dc_EMG_gesture_0_4.txt"
        packed.writestr(name, "1,2,3,4,5,6,7,8,9,-1\n4,3,2,1,0,9,8,7,6,5\n" * 200)
        packed.writestr("3DCDataset-main/ages.csv", "age,mass\n31,70.5\n28,64\n")
    return content.getvalue()


@pytest.fixture
def server(cli, tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    state = SimpleNamespace(body=archive(99), status=200, withheld=0, requests=0)

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            state.requests += 1
            self.send_response(state.status)
            self.send_header("Content-Length", len(state.body) + state.withheld)
            self.end_headers()
            self.wfile.write(state.body)

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as http:
        Thread(target=http.serve_forever, args=(0.01,)).start()
        url = f"http://127.0.0.1:{http.server_port}/3dc.zip"
        places = "--store", tmp_path / "s", "--cache", tmp_path / "cache"
        state.fetch = lambda name="3dc": cli("fetch", name, "--url", url, *places)
        yield state
        http.shutdown()


def test_fetch_ingests_and_downloads_again_only_if_the_cache_is_damaged(server, tmp_path):
    assert server.fetch().status == 0
    (entry,) = open_store(tmp_path / "s").entries("3dc")
    assert (entry.subject, entry.trials) == ("99", ((0, 400, 4, 5),))
    assert "1 already stored" in server.fetch().out
    assert server.requests == 1
    (cached,) = (tmp_path / "cache").iterdir()
    cached.write_bytes(cached.read_bytes().replace(b"9,-1", b"9,-2", 1))
    assert "1 already stored" in server.fetch().out
    assert server.requests == 2


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"status": 404}, "Not Found"),
        ({"withheld": 9}, "connection ended"),
        ({"body": b"<html>Sign in</html>"}, "no intact zip"),
        ({"body": archive(1)}, "participant 1 have another checksum"),
    ],
)
def test_a_failed_download_is_explained_and_leaves_nothing(server, tmp_path, change, cause):
    vars(server).update(change)
    outcome = server.fetch()
    assert outcome.status == 1 and cause in outcome.err
    assert [path.name for path in tmp_path.rglob("*")] == ["cache"]


@pytest.mark.parametrize(
    ("name", "path"), [("3dc", "3dc/Participant5.zip"), ("ciil", "everyday/ciil.zip")]
)
def test_the_real_recordings_pass_the_verification(data, name, path):
    assert objection(PUBLIC_DATASETS[name], data / path) is None


# The rate, the rest label, and each file in order of time with its session and first trial.
LAYOUTS = {
    "ciil": (
        200,
        "2",
        {
            "ElectrodeShift/subject99/training/R_4_C_2.csv": ("before", 2, 5),
            "ElectrodeShift/subject99/trial_1/R_0_C_0.csv": ("after", 0, 1),
            "ElectrodeShift/subject99/trial_4/R_1_C_0.csv": ("after", 0, 8),
        },
    ),
    "kanoga": (
        200,
        "1",
        {"data/sub1/day2/D2M22T4.csv": ("2", 22, 4), "data/sub1/day10/D10M1T1.csv": ("10", 1, 1)},
    ),
    "myo-readings": (
        200,
        "",
        {
            "_readings_right_hand/12345-1/2.txt": ("1", 2, 1),
            "_readings_right_hand/12345-2/2.txt": ("2", 2, 1),
        },
    ),
    "unibo": (
        500,
        "1",
        {
            "data/user_1_day_1_posture_3.mat": ("day1-posture3", 1, 1),
            "data/user_1_day_8_posture_1.mat": ("day8-posture1", 1, 1),
        },
    ),
    "intensity": (
        1000,
        "1",
        {"S2/S2_20P_C1_R4.csv": ("20P", 1, 4), "S2/S2_80P_C7_R1.csv": ("80P", 7, 1)},
    ),
}


def repository(name):
    """An archive as GitHub packs it, with a table that is not part of the data set."""
    top, content = PUBLIC_DATASETS[name].repository.partition("/")[2] + "-main", io.BytesIO()
    with zipfile.ZipFile(content, "w") as packed:
        packed.writestr(f"{top}/other/R_0_C_0.csv", "1,2,3\n3,1,2\n" * 50)
        for seed, path in enumerate(LAYOUTS[name][2]):
            emg, file = np.random.default_rng(seed).integers(-99, 99, (400, 8)), io.BytesIO()
            if name == "unibo":
                labels = np.repeat([1, 2], 200)
                savemat(file, {"emg": abs(emg), "label": labels[::-1], "relabel": labels})
            elif name == "myo-readings":
                np.savetxt(file, np.c_[emg, np.full(400, 2)], "%d", ",")
                file.write(b"4,2,1\n")
            else:
                np.savetxt(file, emg, "%d", ",")
            packed.writestr(f"{top}/{path}", file.getvalue())
    return content.getvalue()


@pytest.mark.parametrize("name", LAYOUTS)
def test_a_data_set_gets_its_rate_rest_sessions_and_credit(server, cli, tmp_path, name):
    server.body = repository(name)
    assert PUBLIC_DATASETS[name].credit in server.fetch(name).out
    subject = Subject(open_store(tmp_path / "s").entries(name))
    rate_hz, rest, files = LAYOUTS[name]
    assert (subject.rate_hz, subject.rest, len(subject.channels)) == (rate_hz, rest, 8)
    assert subject.envelope == (name == "unibo") and subject.order_from == "their names"
    assert [(e.session, *e.trials[0][2:]) for e in subject.entries] == list(files.values())
    (tmp_path / "copy.zip").write_bytes(server.body)
    again = cli("ingest", tmp_path / "copy.zip", "--store", tmp_path / "s", "--dataset", name)
    assert f"0 recording(s) added, {len(files)} already stored" in again.out


def test_another_data_sets_archive_is_refused(server):
    assert "holds no UniBo-INAIL recordings" in server.fetch("unibo").err


def test_a_pattern_or_an_option_overrides_what_a_layout_implies(cli, tmp_path):
    (tmp_path / "a.zip").write_bytes(repository("intensity"))
    ingest = "ingest", tmp_path / "a.zip", "--store", tmp_path / "s", "--dataset"
    cli(*ingest, "pattern", "--pattern", "S{subject}_{session}_C{gesture}_R{repetition}.csv")
    cli(*ingest, "option", "--rest", 7)
    store = open_store(tmp_path / "s")
    assert [store.entries(name)[0].rest for name in ("pattern", "option")] == ["", "7"]


def test_ninapro_gets_instructions(cli):
    assert "myoguard ingest" in cli("fetch", "ninapro-db2").out
