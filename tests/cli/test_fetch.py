import io
import zipfile
from http.server import BaseHTTPRequestHandler, HTTPServer
from threading import Thread
from types import SimpleNamespace

import pytest

from myoguard.datasets.published import three_dc_objection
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
        state.fetch = lambda: cli("fetch", "3dc", "--url", url, *places)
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


def test_the_real_recordings_pass_the_verification(data):
    assert three_dc_objection(data / "3dc/Participant5.zip") is None


def test_ninapro_gets_instructions(cli):
    assert "myoguard ingest" in cli("fetch", "ninapro-db2").out
