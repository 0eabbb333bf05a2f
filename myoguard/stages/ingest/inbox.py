"""A watched folder, of which each look reads only the files that are new or have changed.

The store keeps a note for the folder: each file's size and time, and the keys of its recordings.
"""

import re
import time
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path, PurePosixPath
from typing import Any

from myoguard.core.errors import InputError
from myoguard.datasets.paths.files import files_under
from myoguard.stages.ingest import Summary, ingest
from myoguard.storage.artifacts.keys import digest
from myoguard.storage.backend.files import slug
from myoguard.storage.recordings.catalogue import find
from myoguard.storage.store import Store

# Files that say how others are read. The group is what the names of those others must hold.
_SIDECAR = re.compile(r"(?:(.*)_)?(?:events|channels)\.[ct]sv|sample_rate\.txt|participants\.tsv")


def ingest_new(
    folder: str,
    store: Store,
    dataset: str,
    pattern: str | None,
    reading: Mapping[str, Any],
    settle_s: float,
) -> Summary | None:
    """None if there was nothing to read. Bad files are listed, and tried again at the next look."""
    root, note = Path(folder).expanduser(), f"watched/{slug(f'{dataset} {folder}')}.json"
    if not root.is_dir():
        raise InputError(f"{folder} is not a folder. Create it, or correct the path.")
    stamps, options = _settled(root, settle_s), digest([pattern, reading])
    done = _done(store, dataset, note, options)
    done = {name: each for name, each in done.items() if each["stamp"] == stamps.get(name)}
    new = stamps.keys() - done.keys()
    if not new:
        return None
    new |= _described_by(new, done)
    summary = ingest(
        root,
        store,
        dataset,
        pattern=pattern,
        only={root / name for name in new},
        skip_bad=True,
        allow_empty=True,
        **reading,
    )
    keys = defaultdict(list)
    for place, key in summary.stored.items():
        keys[_file_of(place, root, new)].append(key)
    done.update({name: {"stamp": stamps[name], "keys": keys[name]} for name in new})
    for place in summary.bad:
        done.pop(_file_of(place, root, new), None)
    store.establish()
    store.files.publish(note, {"options": options, "files": done}, replace=True)
    return summary


def _settled(root: Path, settle_s: float) -> dict[str, list[int]]:
    """The size and time of each file that has not changed in the last `settle_s` seconds."""
    stamps = {}
    for path in files_under(root):
        try:
            stat = path.stat()
        except FileNotFoundError:  # moved away since it was listed, or a broken link
            continue
        if abs(time.time() - stat.st_mtime) >= settle_s:
            stamps[path.relative_to(root).as_posix()] = [stat.st_size, stat.st_mtime_ns]
    return stamps


def _done(store: Store, dataset: str, note: str, options: str) -> dict[str, dict[str, Any]]:
    """The files that were read with these options, and whose recordings the store still has."""
    noted = store.files.read_note(note)
    if not isinstance(noted, dict) or noted["options"] != options:
        return {}
    stored = {entry.key for entry in find(store.files, dataset)}
    return {name: each for name, each in noted["files"].items() if stored >= set(each["keys"])}


def _described_by(new: Iterable[str], old: Collection[str]) -> set[str]:
    """The old files to which a new sidecar applies, so that a late one is not ignored."""
    described = set()
    for sidecar in map(PurePosixPath, new):
        if found := _SIDECAR.fullmatch(sidecar.name):
            words = set(found[1].split("_")) if found[1] else set()
            described |= {
                str(path)
                for path in map(PurePosixPath, old)
                if sidecar.parent in path.parents and words <= set(path.stem.split("_"))
            }
    return described


def _file_of(place: str, root: Path, names: Collection[str]) -> str:
    """The one of `names` that a place is, or that is the archive around it."""
    inner = PurePosixPath(Path(place).as_posix().removeprefix(f"{root.as_posix()}/"))
    return next(str(path) for path in (inner, *inner.parents) if str(path) in names)
