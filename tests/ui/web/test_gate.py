"""Only the user's own tabs get in."""

import asyncio
import json
from http.client import HTTPConnection
from urllib.parse import urlsplit

import psutil
import pytest
from fastapi import Request
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect

from myoguard import InputError
from myoguard.ui.web.routes import _body

PLAN = json.dumps({"gestures": "fist", "repetitions": 1, "hold_s": 9, "rest_s": 9})
FOREIGN = "elsewhere.invalid"


@pytest.fixture
def served(serve):
    page_state, url = serve("sim:?channels=2&rate=200")
    return page_state, urlsplit(url)


def request(url, method, path, body=None, **headers):
    connection = HTTPConnection(url.hostname, url.port)
    try:
        connection.request(method, path, body, headers)
        response = connection.getresponse()
        return response.status, response.headers, response.read()
    finally:
        connection.close()


def test_only_a_request_with_the_token_own_host_and_own_origin_is_answered(served):
    page_state, url = served
    strangers = [
        ("/", {}),
        (f"{url.path[:-2]}/", {}),
        (f"/{'0' * 32}/", {}),
        ("/%C3%A9/", {}),
        (url.path, {"Host": f"{FOREIGN}:{url.port}"}),
        (url.path, {"Host": f"{FOREIGN}:{url.port}", "Origin": f"http://{FOREIGN}:{url.port}"}),
        (url.path, {"Origin": f"http://{FOREIGN}"}),
        (url.path, {"Origin": f"http://127.0.0.1:{url.port + 1}"}),
        (url.path, {"Origin": "null"}),
    ]
    for base, headers in strangers:
        for path in ("", "js/main.js", "model"):
            assert request(url, "GET", base + path, **headers)[0] == 403, (base, headers)
        assert request(url, "POST", f"{base}commands/calibrate", PLAN, **headers)[0] == 403
    assert not page_state.activities

    status, headers, _ = request(url, "GET", url.path, Host=f"localhost:{url.port}")
    assert status == 200 and "default-src 'self'" in headers["content-security-policy"]
    own = {"Origin": f"http://{url.netloc}"}
    answer = request(url, "POST", f"{url.path}commands/calibrate", PLAN, **own)[2]
    assert json.loads(answer) == {"error": None} and page_state.activities


def test_the_signal_goes_only_to_the_own_page_and_only_on_loopback(served):
    _, url = served
    own = f"http://{url.netloc}"
    for path, origin in (("/", own), (url.path, f"http://{FOREIGN}")):
        with pytest.raises(InvalidStatus, match="403"):
            connect(f"ws://{url.netloc}{path}stream", origin=origin, proxy=None).close()
    upgrade = {
        "Connection": "Upgrade",
        "Upgrade": "websocket",
        "Sec-WebSocket-Version": "13",
        "Sec-WebSocket-Key": "A" * 22 + "==",
    }
    assert request(url, "GET", f"{url.path}stream", Host=FOREIGN, **upgrade)[0] == 403
    with connect(f"ws://{url.netloc}{url.path}stream", origin=own, proxy=None) as socket:
        assert json.loads(socket.recv())["changed"]["source"]["channels"] == ["1", "2"]
    listening = [each for each in psutil.Process().net_connections() if each.status == "LISTEN"]
    assert {each.laddr.ip for each in listening if each.laddr.port == url.port} == {"127.0.0.1"}


@pytest.mark.parametrize(
    ("path", "body", "words"),
    [
        ("commands/calibrate", "[1", "JSON object"),
        ("commands/calibrat", "{}", "Did you mean 'calibrate'"),
        ("pictures?gesture=fist&file=a.svg", "<svg/>", "a.svg is not a PNG"),
        ("model?file=notes.txt", "hello", "notes.txt is not a myoguard model"),
    ],
)
def test_a_wrong_request_is_told_why(served, path, body, words):
    _, url = served
    assert words in json.loads(request(url, "POST", url.path + path, body)[2])["error"]


def test_an_aborted_upload_is_a_refusal_and_no_crash():
    async def hang_up():
        return {"type": "http.disconnect"}

    with pytest.raises(InputError, match="did not arrive whole"):
        asyncio.run(_body(Request({"type": "http"}, hang_up), "a.png", 100))
