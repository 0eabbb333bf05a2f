"""`myoguard ui`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from myoguard.cli.options import StoreOption
from myoguard.cli.reading import printable
from myoguard.cli.source_options import ChannelsOption, RateOption


def ui(
    store: StoreOption,
    source: Annotated[
        str, typer.Argument(metavar="[SOURCE]", help="As for `capture`; by default simulated.")
    ] = "sim:",
    port: Annotated[
        int, typer.Option(min=0, max=65535, metavar="N", help="0 takes any that is free.")
    ] = 0,
    no_browser: Annotated[
        bool, typer.Option("--no-browser", help="Only print the page's address.")
    ] = False,
    pictures: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Pictures of gestures, such as fist.png.")
    ] = None,
    rate: RateOption = None,
    channels: ChannelsOption = None,
) -> None:
    """Fit, calibrate, use and test a decoder in a browser page."""
    from myoguard.storage.store import Store
    from myoguard.ui.state.page_state import PageState
    from myoguard.ui.web.server import Server

    page = PageState(Store(store, create=True), say=_say)
    if pictures is not None:
        page.pictures.add_folder(pictures)
    with Server(page, port) as server:
        page.connect(source, channels, rate)
        print(server.url, flush=True)
        _say("The page is at this address. Ctrl-C ends it, and keeps what was recorded.")
        server.run(open_browser=not no_browser)


def _say(text: str) -> None:
    print(printable(text), file=sys.stderr)


def register(app: typer.Typer) -> None:
    app.command()(ui)
