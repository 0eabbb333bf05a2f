"""`myoguard export`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from myoguard.cli.reading import printable
from myoguard.core.errors import InputError


def export(
    model: Annotated[Path, typer.Argument(help="A model of guard-small or guard.")],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="DIR", help="A new or empty folder.")
    ],
    name: Annotated[
        str, typer.Option("--name", metavar="WORD", help="The model's name in C, for a second arm.")
    ] = "myoguard_model",
) -> None:
    """Write a model as a C library, for a microcontroller or a small computer."""
    from myoguard.decoder import Decoder
    from myoguard.export.contents import contents_of, require_exportable
    from myoguard.export.writing import replaceable, write_folder

    replaceable(output)
    decoder = Decoder.load(model)
    try:
        require_exportable(decoder)
    except InputError as error:
        raise InputError(f"{model}: {error}") from None
    write_folder(output, contents_of(decoder, name))
    print(
        printable(f"Wrote {output}. Its README.md has the sizes, and how to use it."),
        file=sys.stderr,
    )


def register(app: typer.Typer) -> None:
    app.command()(export)
