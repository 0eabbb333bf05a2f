"""Ingesting files, folders and archives into the store, atomically."""

import os
from collections.abc import Callable, Container, Iterable
from contextlib import closing
from pathlib import Path
from typing import Any

from myoguard.core.errors import InputError
from myoguard.datasets.paths.files import find_files
from myoguard.datasets.public.catalogue import recognise
from myoguard.datasets.sheet import ReadOptions
from myoguard.stages.ingest.labelling import Labeller, Naming, PassedOver
from myoguard.stages.ingest.summary import Summary, review
from myoguard.storage.recordings.catalogue import find
from myoguard.storage.store import Store

__all__ = ["Summary", "ingest"]

Location = str | os.PathLike[str]


def ingest(
    paths: Location | Iterable[Location],
    store: Store | Location,
    dataset: str,
    *,
    pattern: str | None = None,
    subject: str | None = None,
    session: str | None = None,
    group: str | None = None,
    exclude: Iterable[str] = (),
    only: Container[Path] | None = None,
    known_layout_only: bool = False,
    skip_bad: bool = False,
    allow_empty: bool = False,
    on_file: Callable[[str], None] | None = None,
    **reading: Any,
) -> Summary:
    """Store every recording under `paths`; `reading` are fields of `ReadOptions`.

    A bad file raises InputError and leaves the store as it was, unless `skip_bad` is set.
    Finding no recording is an error too, unless `allow_empty` is set, as for a watched folder.
    With `only`, no other file or archive under the paths is read.
    """
    given = [Path(paths)] if isinstance(paths, str | os.PathLike) else [Path(p) for p in paths]
    store = store if isinstance(store, Store) else Store(store, create=True)
    before = find(store.files, dataset)
    naming = Naming(pattern, subject, session, group, tuple(exclude), known_layout_only)
    labeller = Labeller(naming, ReadOptions(**reading), before, given)
    summary = Summary(dataset)
    with (
        store.ingesting(dataset) as batch,
        closing(find_files(given, only, batch.scratch)) as files,
    ):
        for found in files:
            place = found.source.place
            if on_file:
                on_file(place)
            try:
                recording = labeller.read(found)
                is_new = batch.add(recording)
            except PassedOver as reason:
                summary.skipped[place] = str(reason)
            except InputError as error:
                if not skip_bad:
                    hint = "" if found.given and len(given) == 1 else " --skip-bad leaves it out."
                    raise InputError(f"{error} Nothing was stored.{hint}") from error
                summary.bad[place] = str(error)
            else:
                labeller.accept(recording)
                summary.stored[place] = (batch.added if is_new else batch.unchanged)[-1].key
                summary.note(place, recording.notes)
                if public := recognise(found.route):
                    summary.credits[public[0].title] = public[0].credit
        summary.take(batch.added, batch.unchanged)
        if not (batch.added or batch.unchanged or allow_empty):
            raise InputError(_nothing_found(given, pattern, summary))
        summary.warnings += review([*batch.added, *batch.unchanged], before)
    return summary


def _nothing_found(given: list[Path], pattern: str | None, summary: Summary) -> str:
    where = ", ".join(map(str, given[:3]))
    if summary.bad:
        return f"No file in {where} could be read. The first: {next(iter(summary.bad.values()))}"
    if not summary.skipped:
        return f"{where} holds no files. Give recordings, or a folder or zip archive of them."
    place, reason = list(summary.skipped.items())[len(summary.skipped) // 2]
    remedy = (
        f"Change --pattern, now {pattern!r}, so that it fits the end of such a path."
        if pattern
        else "`myoguard inspect FILE` tells why a file is not read."
    )
    return f"No recording in {where}; {place}, for one, was skipped: {reason}. {remedy}"
