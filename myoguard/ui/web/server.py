"""Serving the page on loopback, until Ctrl-C."""

import secrets
import socket
import threading
import webbrowser
from typing import Self

import uvicorn

from myoguard.core.errors import InputError
from myoguard.stages.capture.stopping import on_interrupt
from myoguard.ui.state.page_state import PageState
from myoguard.ui.web.gate import LOOPBACK, Gate
from myoguard.ui.web.routes import build_app

_POLL_S = 0.1
_GRACE_S = 2


class Server:
    """Listens from the start, and answers from `start` on. Leaving it closes the page's state."""

    def __init__(self, page: PageState, port: int = 0) -> None:
        try:
            self._socket = socket.create_server((LOOPBACK, port))
        except OSError as error:
            cause = str(error.strerror).partition(" (")[0]
            raise InputError(
                f"Port {port} cannot be used ({cause}). Give another --port, or none."
            ) from None
        # Without this, a small frame can wait 40 ms for the one before it to be acknowledged.
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        port, token = self._socket.getsockname()[1], secrets.token_hex(16)
        self.url = f"http://{LOOPBACK}:{port}/{token}/"
        config = uvicorn.Config(
            Gate(build_app(page, token), token, port),
            loop="asyncio",
            ws="websockets-sansio",
            ws_per_message_deflate=False,
            ws_ping_interval=None,  # a tab that the browser has put to sleep is not gone
            lifespan="off",
            log_config=None,
            log_level="error",
            access_log=False,
            proxy_headers=False,
            timeout_graceful_shutdown=_GRACE_S,
        )
        self._page, self._uvicorn = page, uvicorn.Server(config)
        self._thread = threading.Thread(
            target=self._uvicorn.run, args=([self._socket],), name="server", daemon=True
        )
        self._stopping = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with on_interrupt(self._stop):  # a second Ctrl-C must not cut the storing short
            self._page.close()
            self._uvicorn.should_exit = True
            if self._thread.is_alive():
                self._thread.join()
            self._socket.close()

    def start(self) -> None:
        """The page's state must have a source."""
        self._thread.start()

    def run(self, open_browser: bool) -> None:
        with on_interrupt(self._stop):
            self.start()
            if open_browser:  # some browsers do not return until they are closed
                threading.Thread(target=webbrowser.open, args=(self.url,), daemon=True).start()
            while self._thread.is_alive() and not self._stopping:
                self._thread.join(_POLL_S)

    def _stop(self) -> None:
        self._stopping = True
