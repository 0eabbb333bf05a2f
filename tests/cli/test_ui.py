import json
import os
import re
import signal
import socket
import subprocess
import sys
import time
from http.client import HTTPConnection
from urllib.parse import urlsplit

import pytest

from myoguard import open_store


@pytest.mark.skipif(os.name != "posix", reason="sends signals")
def test_it_prints_its_address_opens_it_and_keeps_a_capture_at_ctrl_c(tmp_path):
    store, opened, browser = tmp_path / "store", tmp_path / "opened", tmp_path / "browser"
    browser.write_text(f"#!/bin/sh\necho $1 > '{opened}'\n")
    browser.chmod(0o755)
    with subprocess.Popen(
        [sys.executable, "-m", "myoguard", "ui", "sim:?speed=5", "--store", store],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        env={**os.environ, "BROWSER": str(browser)},
    ) as process:
        try:
            line = process.stdout.readline()
            assert re.fullmatch(r"http://127\.0\.0\.1:\d+/\w{32}/\n", line)
            url = urlsplit(line.strip())
            plan = {"gestures": "fist", "repetitions": 9, "hold_s": 9, "rest_s": 9}
            page = HTTPConnection(url.netloc)
            page.request("POST", f"{url.path}commands/calibrate", json.dumps(plan))
            assert json.load(page.getresponse()) == {"error": None}
            page.close()
            while process.poll() is None and not any(e.trials for e in open_store(store).entries()):
                time.sleep(0.05)
            process.send_signal(signal.SIGINT)
            out, err = process.communicate(timeout=60)
        finally:
            process.kill()
    assert (process.returncode, out) == (0, "") and opened.read_text() == line
    (entry,) = open_store(store).entries("fittings", "simulated")
    assert f"Stored {entry.name}" in err and not entry.notes["interrupted"]


def test_what_is_wrong_is_said_before_any_address(cli, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        for arguments, words in [
            (["--port", taken.getsockname()[1]], "Give another --port"),
            (["replay:absent.csv"], "absent.csv"),
            (["sim:?faults=mains:99:1-2"], "Unknown channel '99'"),
            (["--pictures", tmp_path], "holds no picture"),
        ]:
            status, out, err = cli("ui", *arguments, "--store", tmp_path / "store", "--no-browser")
            assert (status, out) == (2, "") and words in err
