"""`myoguard fetch`."""

import hashlib
import sys
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from myoguard.cli.commands.ingest import SkipBadOption, ingest_and_report
from myoguard.core.errors import InputError, unknown


def fetch(
    name: Annotated[
        str,
        typer.Argument(
            help="3dc, ciil, intensity, kanoga, myo-readings or unibo; ninapro for instructions."
        ),
    ],
    store: Annotated[str | None, typer.Option(metavar="DIR", help="The store to fill.")] = None,
    dataset: Annotated[
        str | None, typer.Option(metavar="NAME", help="Its name in the store, if not the same.")
    ] = None,
    cache: Annotated[
        Path | None,
        typer.Option(metavar="DIR", envvar="MYOGUARD_CACHE", help="Where downloads are kept."),
    ] = None,
    url: Annotated[str | None, typer.Option("--url", metavar="URL", help="A mirror's zip.")] = None,
    skip_bad: SkipBadOption = False,
) -> None:
    """Download a public data set, verify it and ingest it."""
    from rich import progress as bars
    from rich.console import Console

    from myoguard.datasets.public.catalogue import NINAPRO_INSTRUCTIONS, PUBLIC_DATASETS
    from myoguard.datasets.public.download import default_cache, download
    from myoguard.datasets.public.verification import objection
    from myoguard.storage.store import Store

    name = name.casefold()
    if name.startswith("ninapro"):
        print(NINAPRO_INSTRUCTIONS)
        return
    if name not in PUBLIC_DATASETS:
        raise unknown("public data set", name, [*PUBLIC_DATASETS, "ninapro"])
    if store is None:
        raise InputError("Say where the recordings go, with --store DIR.")
    Store(store, create=True)  # a wrong folder is refused before the download, not after
    public = PUBLIC_DATASETS[name]
    url = url or public.url
    stem = f"{name}-{hashlib.sha256(url.encode()).hexdigest()[:12]}"
    target = (cache or default_cache()) / f"{stem}.zip"
    title = f"Downloading {public.title}"
    columns = title, bars.BarColumn(), bars.DownloadColumn(), bars.TimeRemainingColumn()
    with bars.Progress(*columns, console=Console(stderr=True), transient=True) as progress:
        task = progress.add_task("", total=None)
        fresh = download(
            url,
            target,
            partial(objection, public),
            lambda done, total: progress.update(task, completed=done, total=total),
        )
    print(f"{'Downloaded to' if fresh else 'Found in the cache:'} {target}", file=sys.stderr)
    dataset = name if dataset is None else dataset
    ingest_and_report([target], store, dataset, known_layout_only=True, skip_bad=skip_bad)


def register(app: typer.Typer) -> None:
    app.command()(fetch)
