"""`myoguard adapt`."""

import sys
import warnings
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from myoguard.cli.plugin_option import PluginOption, load_plugins
from myoguard.cli.reading import print_warnings, printable, with_reading_options
from myoguard.core.errors import InputError

if TYPE_CHECKING:
    from myoguard.core.recording import Gesture
    from myoguard.decoder import Decoder
    from myoguard.decoder.adapting_files import Signals


def adapt(
    model: Annotated[Path, typer.Argument(help="A model from `myoguard train`.")],
    signals: Annotated[
        list[str],
        typer.Argument(metavar="FILE...|SOURCE", help="Recordings, or one source as for `live`."),
    ],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="MODEL", help="The model file to write.")
    ],
    gesture: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="What the files hold, or what to cue. May be repeated."),
    ] = None,
    seconds: Annotated[
        float | None,
        typer.Option(metavar="N", help="Of ordinary use, from a source. [default: 20]"),
    ] = None,
    plugin: PluginOption = None,
    *,
    reading: dict[str, Any],
) -> None:
    """Adapt a model to the band as it sits now, with or without labels."""
    from myoguard.decoder import model_file
    from myoguard.decoder.adapting_files import gestures_named, load_adaptable

    model_file.refuse_other_file(output)
    load_plugins(plugin)
    decoder = load_adaptable(model)
    gestures = gestures_named(decoder, gesture or ())
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        if any(map(_is_source, signals)):
            given = _from_source(decoder, signals, gestures, seconds, reading)
        else:
            given = _from_files(decoder, signals, gestures, seconds, reading)
        adapted = decoder.adapt(*given)
    found = str(adapted.finding)
    print_warnings(dict.fromkeys(text for each in caught if (text := str(each.message)) != found))
    adapted.save(output)
    print(printable(found))
    print(printable(f"Wrote {output}."), file=sys.stderr)


def _is_source(text: str) -> bool:
    from myoguard.datasets.sources.base import SOURCES

    kind, colon, _ = text.partition(":")
    return bool(colon) and kind in SOURCES and not Path(text).exists()


def _from_files(
    decoder: "Decoder",
    paths: list[str],
    gestures: "list[Gesture]",
    seconds: float | None,
    reading: dict[str, Any],
) -> "Signals":
    from myoguard.decoder import adapting_files, files

    if seconds is not None:
        raise InputError("--seconds belongs to a source. Files are read whole, so drop it.")
    if len(set(paths)) < len(paths):
        raise InputError("A file is named twice. Name each once.")
    recordings = {path: files.read_for(decoder, Path(path), **reading) for path in paths}
    for path, recording in recordings.items():
        print_warnings(files.remarks_on(decoder, recording, path))
    return adapting_files.from_files(decoder, recordings, gestures)


def _from_source(
    decoder: "Decoder",
    sources: list[str],
    gestures: "list[Gesture]",
    seconds: float | None,
    reading: dict[str, Any],
) -> "Signals":
    from myoguard.cli.views.capturing import CaptureView
    from myoguard.decoder import adapting_files, files
    from myoguard.stages.capture.connect import feed_named

    if len(sources) > 1:
        raise InputError(f"{', '.join(sources)}: give either files, or one source.")
    channels, rate_hz = reading.pop("channels"), reading.pop("rate_hz")
    if any(reading.values()):
        raise InputError(
            "Of the options for reading files, a source takes only --rate and --channels."
        )
    feed = feed_named(sources[0], channels, rate_hz, partial(files.read_for, decoder))
    if not gestures:
        print("Use the hand as usual, with several different gestures.", file=sys.stderr)
    with CaptureView(str(feed.source.address)) as view:
        return adapting_files.from_source(decoder, feed, gestures, seconds, view)


def register(app: typer.Typer) -> None:
    app.command()(with_reading_options(adapt))
