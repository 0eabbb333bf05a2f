"""`--plugin`, for the commands that load a model."""

from pathlib import Path
from typing import Annotated

import typer

PluginOption = Annotated[
    list[str] | None,
    typer.Option(
        "--plugin", metavar="FILE.py|MODULE", help="Code that the model needs. May be repeated."
    ),
]


def load_plugins(references: list[str] | None) -> None:
    if references:
        from myoguard.study.plugins import Plugin, use_plugins

        use_plugins([Plugin.find(each, Path()) for each in references])
