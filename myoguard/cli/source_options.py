"""Options of the commands that read a live source."""

from typing import Annotated

import typer

SourceArgument = Annotated[
    str,
    typer.Argument(
        metavar="SOURCE",
        help="'serial:PORT?rate=HZ', lsl:NAME, brainflow:BOARD, trigno:HOST, replay:FILE or sim:",
    ),
]
SecondsOption = Annotated[
    float | None,
    typer.Option("--seconds", metavar="N", help="Stop after this much signal, not at Ctrl-C."),
]
ChannelsOption = Annotated[
    str | None,
    typer.Option("--channels", metavar="LIST", help="Only these, by name or number: 1-8,11."),
]
SessionOption = Annotated[
    str, typer.Option("--session", metavar="NAME", help="The sitting, such as a day.")
]
RateOption = Annotated[
    float | None, typer.Option("--rate", metavar="HZ", help="The same as rate= in the source.")
]
