"""The WebSocket stream that sends state changes to each tab.

A tab gets its next frame only after it has answered the last one. So nothing piles up for a slow
tab: it skips to the newest state, and the signal's threads never know of it.
"""

import asyncio
import base64
import json
from contextlib import suppress
from typing import Any

from fastapi import WebSocket, WebSocketDisconnect

from myoguard.ui.api.view import state_of
from myoguard.ui.state.connection import Connection
from myoguard.ui.state.page_state import PageState

_FRAME_S = 0.04
"""The longest time between frames. A decision is sent at once..."""
_LEAST_GAP_S = 0.004
"""...unless the last frame has only just gone."""


class Tabs:
    """The open tabs of the page."""

    def __init__(self, page: PageState) -> None:
        self._page = page
        self._waiting: dict[asyncio.Event, asyncio.AbstractEventLoop] = {}
        page.on_decision = self._wake

    def _wake(self) -> None:
        for news, loop in self._waiting.copy().items():
            if not news.is_set():
                with suppress(RuntimeError):  # the server has just stopped
                    loop.call_soon_threadsafe(news.set)

    async def serve(self, socket: WebSocket) -> None:
        await socket.accept()
        frames, news = TabUpdates(self._page), asyncio.Event()
        self._waiting[news] = asyncio.get_running_loop()
        try:
            while True:
                news.clear()
                await socket.send_text(frames.next())
                await asyncio.sleep(_LEAST_GAP_S)
                if (await socket.receive())["type"] == "websocket.disconnect":
                    return
                with suppress(TimeoutError):
                    await asyncio.wait_for(news.wait(), _FRAME_S)
        except WebSocketDisconnect:
            pass
        finally:
            del self._waiting[news]


class TabUpdates:
    """What one tab lacks: the parts of the state that have changed, and the new traces."""

    def __init__(self, page: PageState) -> None:
        self._page = page
        self._connection: Connection | None = None
        self._sent: dict[str, Any] = {}
        self._column = 0

    def next(self) -> str:
        """JSON. `traces` holds little-endian float32 (column, low and high, channel) as base64."""
        connection, state = self._page.connection, state_of(self._page)
        if connection is not self._page.connection:  # the state may be of both
            return self.next()
        if connection is not self._connection:
            self._connection, self._sent, self._column = connection, {}, 0
        changed = {
            name: part
            for name, part in state.items()
            if name not in self._sent or part != self._sent[name]
        }
        self._sent = state
        self._column, columns = connection.traces.since(self._column)
        traces = base64.b64encode(columns.astype("<f4").tobytes()).decode()
        return json.dumps({"changed": changed, "traces": traces})
