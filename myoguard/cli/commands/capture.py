"""`myoguard capture`."""

from typing import Annotated

import typer

from myoguard.cli.options import DatasetOption, StoreOption
from myoguard.cli.reading import print_warnings, printable
from myoguard.cli.source_options import (
    ChannelsOption,
    RateOption,
    SecondsOption,
    SessionOption,
    SourceArgument,
)


def capture(
    source: SourceArgument,
    store: StoreOption,
    dataset: DatasetOption,
    subject: Annotated[str, typer.Option(metavar="ID", help="Whose arm it is.")],
    session: SessionOption = "1",
    seconds: SecondsOption = None,
    gestures: Annotated[
        str | None, typer.Option(metavar="LIST", help="Cue and label these: fist,open,pinch.")
    ] = None,
    repetitions: Annotated[
        int | None, typer.Option(metavar="N", help="Rounds through the gestures. [default: 4]")
    ] = None,
    hold: Annotated[
        float | None, typer.Option(metavar="S", help="Seconds of each gesture. [default: 3]")
    ] = None,
    rest: Annotated[
        float | None, typer.Option(metavar="S", help="Seconds of rest after it. [default: 2]")
    ] = None,
    reaction: Annotated[
        float | None,
        typer.Option(metavar="S", help="Seconds left unlabelled after a cue. [default: 0.6]"),
    ] = None,
    rate: RateOption = None,
    channels: ChannelsOption = None,
    require_good: Annotated[
        bool, typer.Option("--require-good", help="Stop unless every channel passes the check.")
    ] = False,
    brief: Annotated[
        bool, typer.Option("--brief", help="The gestures are short ones, each made once.")
    ] = False,
    wake: Annotated[
        str | None, typer.Option(metavar="NAME", help="Also cue this short wake gesture.")
    ] = None,
    ignore: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Also cue 20 s of this activity. May be repeated."),
    ] = None,
) -> None:
    """Record from a device into the store, freely or guided by cues."""
    from myoguard.cli.views.capturing import CaptureView
    from myoguard.stages.capture import session as stage
    from myoguard.stages.capture.connect import feed_named
    from myoguard.stages.capture.cues import protocol_of
    from myoguard.stages.capture.recorder import Destination
    from myoguard.storage.store import Store

    protocol = protocol_of(gestures, repetitions, hold, rest, reaction, brief, wake, ignore or ())
    to = Destination(Store(store, create=True), dataset, subject, session)
    feed = feed_named(source, channels, rate)
    with CaptureView(str(feed.source.address)) as view:
        captured = stage.capture(
            feed,
            to,
            seconds=seconds,
            protocol=protocol,
            require_good=require_good,
            watch=view,
        )
    print_warnings(captured.warnings)
    print(printable(captured.summary()))


def register(app: typer.Typer) -> None:
    app.command()(capture)
