"""Options that several commands share."""

from typing import Annotated

import typer

StoreOption = Annotated[
    str, typer.Option("--store", metavar="DIR", help="The store: a folder or an s3:// URL.")
]
DatasetOption = Annotated[
    str, typer.Option("--dataset", metavar="NAME", help="The data set's name in the store.")
]
StudyOption = Annotated[
    str | None, typer.Option("--study", metavar="NAME", help="Only this study.")
]
