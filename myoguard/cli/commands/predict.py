"""`myoguard predict`."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from myoguard.cli.plugin_option import PluginOption, load_plugins
from myoguard.cli.reading import print_warnings, with_reading_options


def predict(
    model: Annotated[Path, typer.Argument(help="A model from `myoguard train`.")],
    file: Annotated[Path, typer.Argument(help="One recording.")],
    plugin: PluginOption = None,
    *,
    reading: dict[str, Any],
) -> None:
    """Decide on a recording, and print a CSV row per window."""
    from myoguard.decoder import Decoder, files

    load_plugins(plugin)
    decoder = Decoder.load(model)
    recording = files.read_for(decoder, file, **reading)
    print_warnings(files.remarks_on(decoder, recording, str(file)))
    if not files.write_csv(decoder, recording, sys.stdout):
        print_warnings([f"{file} is shorter than one window, so there is no decision"])


def register(app: typer.Typer) -> None:
    app.command()(with_reading_options(predict))
