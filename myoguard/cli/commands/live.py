"""`myoguard live`."""

import math
import sys
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from myoguard.cli.plugin_option import PluginOption, load_plugins
from myoguard.cli.reading import print_warnings, printable
from myoguard.cli.source_options import (
    ChannelsOption,
    RateOption,
    SecondsOption,
    SessionOption,
    SourceArgument,
)
from myoguard.core.errors import InputError

if TYPE_CHECKING:
    from myoguard.stages.capture.recorder import Destination


def live(
    model: Annotated[Path, typer.Argument(help="A model from `myoguard train`.")],
    source: SourceArgument,
    seconds: SecondsOption = None,
    rate: RateOption = None,
    channels: ChannelsOption = None,
    adapt: Annotated[
        bool, typer.Option("--adapt", help="Follow a band that is turned while it runs.")
    ] = False,
    lsl_outlet: Annotated[
        str | None, typer.Option(metavar="NAME", help="Also send decisions as this LSL stream.")
    ] = None,
    record: Annotated[
        bool, typer.Option("--record", help="Keep the signal and the decisions in a store.")
    ] = False,
    store: Annotated[str | None, typer.Option(metavar="DIR", help="For --record.")] = None,
    dataset: Annotated[str | None, typer.Option(metavar="NAME", help="For --record.")] = None,
    subject: Annotated[str | None, typer.Option(metavar="ID", help="For --record.")] = None,
    session: SessionOption = "1",
    send: Annotated[
        list[str] | None,
        typer.Option(metavar="ADDRESS", help="Also send to udp://HOST:PORT or serial:PORT."),
    ] = None,
    triggers: Annotated[
        bool, typer.Option("--triggers", help="Print and send only triggers and notices.")
    ] = False,
    plugin: PluginOption = None,
) -> None:
    """Decode a source as it runs: a terminal view, or JSON lines when piped."""
    from rich.console import Console

    from myoguard.cli.views.decoding import LiveView
    from myoguard.decoder import Decoder, files
    from myoguard.decoder.adapting_files import load_adaptable
    from myoguard.decoder.live.json_lines import JsonLines
    from myoguard.decoder.live.messages import OnlyTriggers, Output
    from myoguard.decoder.live.outlet import Outlet
    from myoguard.decoder.live.sending import sender
    from myoguard.decoder.live.session import decode_live
    from myoguard.stages.capture.connect import feed_named

    to = _destination(record, store, dataset, subject, session)
    load_plugins(plugin)
    decoder = load_adaptable(model) if adapt else Decoder.load(model)
    feed = feed_named(source, channels, rate, partial(files.read_for, decoder))
    console, lines = Console(), None
    outputs: list[Output] = []
    with ExitStack() as stack:
        for address in send or ():
            sending = sender(address, decoder.gestures, lambda text: print_warnings([text]))
            outputs.append(stack.enter_context(sending))
        if lsl_outlet is not None:
            outputs.append(stack.enter_context(Outlet(lsl_outlet)))
        if triggers or not (sys.stdout.isatty() and console.is_interactive):
            lines = JsonLines(sys.stdout, patient=feed.source.speed == math.inf)
            outputs.append(stack.enter_context(lines))
        if triggers:
            outputs = [OnlyTriggers(each) for each in outputs]
        view = stack.enter_context(LiveView(None if lines else console, str(feed.source.address)))
        status = decode_live(
            decoder, feed, outputs, seconds=seconds, record=to, watch=view, adapt=adapt
        )
    if lines and lines.skipped:
        print_warnings([f"The consumer was slow, so {lines.skipped} stale lines were skipped."])
    if not lines and status.rate_complaint:
        print_warnings([status.rate_complaint])
    summary = f"{status.decisions} decisions in {status.samples / status.signal.rate_hz:.1f} s."
    if status.take and status.take.entry:
        summary += f" The signal is stored as {status.take.entry.name}."
    if status.take and status.take.decisions:
        summary += f" The decisions are in {status.take.decisions.location}"
    print(printable(summary), file=sys.stderr)


def _destination(
    record: bool, store: str | None, dataset: str | None, subject: str | None, session: str
) -> "Destination | None":
    from myoguard.stages.capture.recorder import Destination
    from myoguard.storage.store import Store

    if not record:
        if (store, dataset, subject) != (None, None, None):
            raise InputError("--store, --dataset and --subject belong to --record. Add it.")
        return None
    if store is None or dataset is None or subject is None:
        raise InputError("--record needs to know where. Give --store, --dataset and --subject.")
    return Destination(Store(store, create=True), dataset, subject, session)


def register(app: typer.Typer) -> None:
    app.command()(live)
