"""The Prefect API that a command's flow reports to."""

import logging
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from myoguard.core.errors import InputError

_START_S = 300.0
_ANSWER_S = 20.0


def api_problem(timeout_s: float = _ANSWER_S) -> str | None:
    """Why the configured API does not answer, or None if it does."""
    from prefect.client.orchestration import get_client

    try:
        with get_client(sync_client=True, httpx_settings={"timeout": timeout_s}) as client:
            error = client.api_healthcheck()
    except (ImportError, ValueError) as unusable_proxy:
        error = unusable_proxy
    return None if error is None else str(error) or type(error).__name__


def _apart_from_ctrl_c() -> dict[str, Any]:
    """Options of `Popen` by which the server outlasts Ctrl-C and takes the flow's last report.

    Windows has no sessions, and delivers no Ctrl-C to a new process group.
    """
    if sys.platform == "win32":
        return {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
    return {"start_new_session": True}


def _unset_unusable_socks_proxy() -> None:
    """Without the package socksio, Prefect makes no client while `ALL_PROXY` names a SOCKS proxy.

    It fails even for a server on loopback. Of the libraries in use, only httpx reads that variable.
    """
    for name in ("all_proxy", "ALL_PROXY"):
        scheme = os.environ.get(name, "").partition("://")[0]
        if scheme.startswith("socks") and not (
            scheme.startswith("socks5") and find_spec("socksio")
        ):
            del os.environ[name]


class PrivateServer:
    """The program `private_server.py`. With `schedules`, it also fires schedules."""

    def __init__(self, *, schedules: bool = False) -> None:
        self._arguments = ["--schedules"] * schedules
        self._stack = ExitStack()
        self._process: subprocess.Popen[bytes] | None = None

    def begin_if_likely_needed(self) -> None:
        """A profile may still name a server, but to learn that takes importing Prefect."""
        if not os.environ.get("PREFECT_API_URL"):
            self._begin()

    def _begin(self) -> subprocess.Popen[bytes]:
        if self._process is None:
            _unset_unusable_socks_proxy()
            program = Path(__file__).with_name("private_server.py")
            self._log = self._stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
            process = subprocess.Popen(
                [sys.executable, "-P", str(program), *self._arguments],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=self._log,
                **_apart_from_ctrl_c(),
            )
            self._process = self._stack.enter_context(process)
        return self._process

    def start(self) -> dict[str, Any]:
        """The settings by which Prefect uses this server. It does not answer yet."""
        said = self._begin().stdout
        assert said is not None
        url, certificates = (os.fsdecode(said.readline().strip()) for _ in range(2))
        return {
            "PREFECT_API_URL": url,
            "PREFECT_API_SSL_CERT_FILE": certificates,
            "PREFECT_LOGGING_TO_API_ENABLED": False,
            "PREFECT_CLIENT_SERVER_VERSION_CHECK_ENABLED": False,
        }

    def wait(self) -> None:
        """Until it answers. Prefect must have its settings."""
        if problem := api_problem(_START_S):
            self._log.seek(0)
            said = self._log.read().decode(errors="replace")
            raise OSError(f"Prefect's server did not start: {problem}\n{said}")

    def close(self) -> None:
        self._stack.close()
        self._process = None


def quiet_log() -> None:
    """A command reports failures itself. A configured server still gets the whole log."""
    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")


@contextmanager
def prefect_api(
    server: PrivateServer, meanwhile: Callable[[], object] = lambda: None
) -> Iterator[str]:
    """Use the server that Prefect is configured with, or else `server`, which ends with the block.

    Yields its URL. `meanwhile` is called while the server starts.
    """
    from prefect import settings
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    with ExitStack() as stack:
        if url := settings.PREFECT_API_URL.value():
            server.close()
            if problem := api_problem():
                raise InputError(
                    f"Prefect's API at {url} does not answer: {problem}. Start that server, or "
                    "unset PREFECT_API_URL to run without one."
                )
            meanwhile()
        else:
            stack.callback(server.close)
            changes = {getattr(settings, name): value for name, value in server.start().items()}
            stack.enter_context(settings.temporary_settings(changes))
            url = settings.PREFECT_API_URL.value()
            meanwhile()
            server.wait()
        logging.getLogger("prefect._internal").setLevel(logging.CRITICAL)
        try:
            yield url
        finally:
            # Sent now, while the server is there; at exit they would fail with a traceback.
            EventsWorker.drain_all(timeout=_ANSWER_S)
            APILogWorker.drain_all(timeout=_ANSWER_S)
