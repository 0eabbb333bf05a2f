"""The HTTP and WebSocket routes of the page."""

import json
import mimetypes
import threading
from collections.abc import Awaitable, Callable
from functools import partial
from pathlib import Path

from fastapi import FastAPI, HTTPException, Request, Response, WebSocket
from fastapi.concurrency import run_in_threadpool
from fastapi.staticfiles import StaticFiles
from starlette.requests import ClientDisconnect

from myoguard.core.errors import InputError, plain
from myoguard.ui.api import commands
from myoguard.ui.state import models, pictures
from myoguard.ui.state.jobs import EXPECTED
from myoguard.ui.state.page_state import PageState
from myoguard.ui.web.stream import Tabs

_STATIC = Path(__file__).parents[1] / "static"
_MOST_COMMAND_BYTES = 1_000_000


def build_app(page: PageState, token: str) -> FastAPI:
    """A command answers `{"error": null}`, or with the reason why it was refused.

    A refusal is an ordinary answer that the page shows, so its status is 200 too.
    """
    mimetypes.add_type("text/javascript", ".js")  # Windows may have it as plain text
    silent = {"tracing": False, "metrics": False, "logs": False, "auto_configure": False}
    app = FastAPI(openapi_url=None, telemetry=silent)  # type: ignore[arg-type]
    tabs, one_at_a_time = Tabs(page), threading.Lock()

    async def answer(body: Awaitable[bytes], obey: Callable[[bytes], None]) -> Response:
        def in_turn(data: bytes) -> None:
            with one_at_a_time:
                if page.closing:
                    raise InputError("myoguard is stopping.")
                obey(data)

        try:
            await run_in_threadpool(in_turn, await body)
            error = None
        except EXPECTED as refusal:
            error = plain(refusal)
        return Response(json.dumps({"error": error}), media_type="application/json")

    @app.websocket(f"/{token}/stream")
    async def stream(socket: WebSocket) -> None:
        await tabs.serve(socket)

    @app.post(f"/{token}/commands/{{name}}")
    async def command(name: str, request: Request) -> Response:
        body = _body(request, "The command", _MOST_COMMAND_BYTES)
        return await answer(body, lambda data: commands.run(page, name, _arguments(data)))

    @app.post(f"/{token}/cancel-connecting")
    async def cancel_connecting() -> dict[str, None]:
        """It cannot wait for its turn, which comes after the connecting."""
        page.connecting_cancelled.set()
        return {"error": None}

    @app.post(f"/{token}/pictures")
    async def add_picture(gesture: str, file: str, request: Request) -> Response:
        body = _body(request, file, pictures.MOST_BYTES)
        return await answer(body, partial(page.pictures.add, gesture, file=file))

    @app.get(f"/{token}/pictures/{{key}}")
    async def picture(key: str) -> Response:
        if not (found := page.pictures.find(key)):
            raise HTTPException(404)
        return Response(found.data, media_type=found.media_type)

    @app.post(f"/{token}/model")
    async def load_model(file: str, request: Request) -> Response:
        body = _body(request, file, models.MOST_BYTES)
        return await answer(body, partial(commands.load_model, page, file=file))

    @app.get(f"/{token}/model")
    def save_model() -> Response:
        if not (model := page.model):
            raise HTTPException(404, "There is no model yet.")
        return Response(model.as_file(), media_type="application/octet-stream")

    @app.get(f"/{token}/export")
    def export_model() -> Response:
        if not (model := page.model) or model.cannot_export:
            raise HTTPException(404, "There is no model that can be exported.")
        return Response(model.as_c_library(), media_type="application/zip")

    app.mount(f"/{token}", StaticFiles(directory=_STATIC, html=True))
    return app


async def _body(request: Request, what: str, most: int) -> bytes:
    """One that is too long is read to its end and dropped, so that the browser hears why."""
    parts, size = [], 0
    try:
        async for part in request.stream():
            size += len(part)
            if size <= most:
                parts.append(part)
    except ClientDisconnect:
        raise InputError(f"{what} did not arrive whole.") from None
    if size > most:
        raise InputError(f"{what} has {size / 1e6:.0f} MB, but the page takes {most / 1e6:g} MB.")
    return b"".join(parts)


def _arguments(data: bytes) -> dict[str, object]:
    try:
        arguments = json.loads(data or b"{}")
    except ValueError:
        arguments = None
    if not isinstance(arguments, dict):
        raise InputError("A command's arguments must be a JSON object.")
    return arguments
