"""The moto mock, and small servers that answer as other services do. All are on loopback."""

import os
import socket
import threading
import time
import uuid
from contextlib import closing
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import pytest

from myoguard import InputError, open_store
from myoguard.flows import worker
from myoguard.storage.backend import leases
from myoguard.storage.backend.files import Files
from myoguard.storage.backend.s3 import S3
from myoguard.storage.store import Store
from myoguard.ui.state.page_state import PageState
from tests.ui.driving import PLAN, QUICK, idle, order

s3fs = pytest.importorskip("s3fs")
moto_server = pytest.importorskip("moto.server")


@pytest.fixture
def point_at(monkeypatch):
    """Makes a loopback port the only service, and made-up keys the only credentials."""

    def point(port):
        for name in [name for name in os.environ if name.startswith(("AWS_", "FSSPEC_S3"))]:
            monkeypatch.delenv(name)
        for name, value in {
            "AWS_ENDPOINT_URL": f"http://127.0.0.1:{port}",
            "AWS_EC2_METADATA_DISABLED": "true",
            "AWS_ACCESS_KEY_ID": "testing",
            "AWS_SECRET_ACCESS_KEY": "testing",
            "AWS_DEFAULT_REGION": "us-east-1",
            "AWS_MAX_ATTEMPTS": "1",
            "AWS_CONFIG_FILE": os.devnull,
            "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
            "BOTO_CONFIG": os.devnull,
        }.items():
            monkeypatch.setenv(name, value)
        monkeypatch.setattr(s3fs.S3FileSystem, "retries", 1)
        s3fs.S3FileSystem.clear_instance_cache()

    yield point
    s3fs.S3FileSystem.clear_instance_cache()


@pytest.fixture(scope="module")
def mock_port():
    server = moto_server.ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    yield server.get_host_and_port()[1]
    server.stop()


@pytest.fixture
def bucket(point_at, mock_port):
    point_at(mock_port)
    name = uuid.uuid4().hex
    s3fs.S3FileSystem().mkdir(name)
    return name


class Scripted(BaseHTTPRequestHandler):
    """Gives the server's `script` of answers to the writes, and then accepts them."""

    protocol_version = "HTTP/1.1"  # the client waits for "100 Continue"

    def do_PUT(self):
        self.rfile.read(int(self.headers["Content-Length"]))
        status, code = self.server.script.pop(0) if self.server.script else (200, "")
        self.server.answered.append(status)
        if status:
            self.answer(status, f"<Error><Code>{code}</Code></Error>" if code else "")
        else:
            self.close_connection = True

    def do_HEAD(self):
        self.answer(200 if self.server.holds_it else 404, "")

    def do_GET(self):
        self.answer(200, "<ListBucketResult><KeyCount>0</KeyCount></ListBucketResult>")

    def answer(self, status, body):
        self.send_response(status)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body.encode())

    def log_message(self, *_):
        pass


@pytest.fixture
def service(point_at):
    with ThreadingHTTPServer(("127.0.0.1", 0), Scripted) as server:
        server.script, server.answered, server.holds_it = [], [], False
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        point_at(server.server_port)
        yield server
        server.shutdown()


CONFLICT, REFUSED = (409, "ConditionalRequestConflict"), (412, "PreconditionFailed")


@pytest.mark.parametrize(
    ("script", "holds_it", "won"),
    [
        pytest.param([REFUSED], True, False, id="MinIO's 412, which names no condition"),
        pytest.param([CONFLICT] * 9, True, False, id="409, and the other write is there"),
        pytest.param([CONFLICT, REFUSED], False, False, id="409, and the other write lands"),
        pytest.param([CONFLICT], False, True, id="409, but the other write fails"),
    ],
)
def test_a_lost_conditional_write_is_recognised(service, script, holds_it, won):
    service.script, service.holds_it = list(script), holds_it
    assert Files("s3://lab/store").publish("index/a.json", {}) is won


@pytest.mark.parametrize("answer", [(403, "AccessDenied"), (500, "InternalError"), (0, "")])
def test_a_failed_write_is_an_os_error_and_not_a_lost_race(service, answer):
    service.script = [answer] * 9
    with pytest.raises(OSError, match=r"s3://lab/store: .* Check "):
        Files("s3://lab/store").publish("index/a.json", {})


def test_a_lease_is_renewed_again_after_an_outage(service, monkeypatch):
    monkeypatch.setattr(leases, "_RENEWED_S", 0.01)
    service.script = [(200, ""), *[(0, "")] * 4]
    deadline = time.monotonic() + 30
    with leases.lease(Files("s3://lab/store"), ["key"]):
        while len(service.answered) < 6 and time.monotonic() < deadline:
            time.sleep(0.01)
    assert service.answered[:6] == [200, 0, 0, 0, 0, 200]


def test_a_dead_endpoint_is_named(point_at, cli):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        port = deaf.getsockname()[1]
    point_at(port)
    outcome = cli("store", "ls", "--store", "s3://lab/store")
    assert outcome.status == 1 and f"127.0.0.1:{port} fails or cannot be reached" in outcome.err


def test_missing_credentials_are_named(service, monkeypatch, cli):
    monkeypatch.delenv("AWS_ACCESS_KEY_ID")
    monkeypatch.delenv("AWS_SECRET_ACCESS_KEY")
    outcome = cli("store", "ls", "--store", "s3://lab/store")
    assert outcome.status == 2 and "AWS_ACCESS_KEY_ID" in outcome.err


def test_a_missing_bucket_is_named(bucket):
    with pytest.raises(InputError, match="no such bucket"):
        open_store(f"s3://{bucket}-not/store")


def test_a_folder_made_in_the_console_is_empty(bucket, store_of, small_subject):
    for key in ("empty/", "used/", "used/thesis.txt"):
        s3fs.S3FileSystem().call_s3("put_object", Bucket=bucket, Key=key, Body=b"")
    store_of(f"s3://{bucket}/empty", [small_subject("1")])
    assert len(open_store(f"s3://{bucket}/empty/").entries("small")) == 1
    with pytest.raises(InputError, match="holds other files"):
        store_of(f"s3://{bucket}/used", [small_subject("1")])


@pytest.mark.parametrize("name", ["c[1].zarr", "c?.zarr", "c*.zarr", "c1.zarr::x"])
def test_a_stores_name_is_never_read_as_a_pattern(bucket, name):
    odd, other = Files(f"s3://{bucket}/{name}"), Files(f"s3://{bucket}/c1.zarr")
    for files in (odd, other):
        for path in ("group/a", "group/b/c", "group.json"):
            files.write(path, b"")
    odd.remove("group")
    assert odd.below("") == ["group.json"]
    odd.remove("group.json")
    assert odd.below("") == [] and len(other.below("")) == 3


@pytest.mark.parametrize(
    ("answer", "said"), [("Errors", "AccessDenied"), ("Deleted", "still there")]
)
def test_rm_fails_if_an_object_stays_although_the_answer_is_200(
    bucket, store_of, small_subject, cli, monkeypatch, answer, said
):
    store = store_of(f"s3://{bucket}/store", [small_subject("1")])
    rm, call = ("store", "rm", "--store", store.url, "--dataset", "small", "--yes"), S3._call

    def keep_samples(self, *arguments, **options):
        asked = options.get("Delete", {}).get("Objects", [])
        if any("/emg/" in each["Key"] for each in asked):
            return {answer: [{**each, "Code": "AccessDenied"} for each in asked]}
        return call(self, *arguments, **options)

    with monkeypatch.context() as patch:
        patch.setattr(S3, "_call", keep_samples)
        outcome = cli(*rm)
    assert outcome.status == 1 and said in outcome.err and "Removed" not in outcome.out
    assert cli(*rm).status == 0 and store.files.below("") == ["myoguard.json"]


def test_a_service_on_loopback_is_reached_without_the_proxy(bucket, monkeypatch):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        monkeypatch.setenv("http_proxy", f"http://127.0.0.1:{deaf.getsockname()[1]}")
        monkeypatch.setenv("no_proxy", "elsewhere")
        s3fs.S3FileSystem.clear_instance_cache()
        assert Files(f"s3://{bucket}/store").publish("a.json", {})


def test_the_page_keeps_a_calibration_and_its_model_there(bucket, cli):
    def opened():
        page_state = PageState(Store(f"s3://{bucket}/lab.zarr", create=True), say=print)
        page_state.connect(QUICK)
        return closing(page_state)

    with opened() as page_state:
        order(page_state, "calibrate", **{**PLAN, "repetitions": 1})
        while not (idle(page_state) and page_state.notice):
            time.sleep(0.01)
        name = page_state.model.name
    with opened() as page_state:
        assert name and page_state.model.name == name
    session = "--dataset", "fittings", "--subject", "simulated", "--session", "1", "--yes"
    assert cli("store", "rm", "--store", page_state.store.url, *session).status == 0
    assert page_state.store.files.below("") == ["myoguard.json"]


def test_a_job_waits_for_a_store_that_is_out_of_reach(bucket, point_at, mock_port, monkeypatch):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        ports = [unused.getsockname()[1]] * 4 + [mock_port]

        def write(builder):
            point_at(ports.pop(0))
            Files(f"s3://{bucket}/lab").write("done", b"1")

        monkeypatch.setattr(worker, "_STORE_PAUSE_S", 0)
        worker._run_patiently(SimpleNamespace(run=write), None)
    assert not ports and Files(f"s3://{bucket}/lab").read("done") == b"1"
