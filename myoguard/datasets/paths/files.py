"""The files under some paths, with archives unpacked to a temporary folder one at a time."""

import gzip
import re
import shutil
import zipfile
import zlib
from collections.abc import Container, Generator, Iterable, Iterator
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from typing import NamedTuple

from myoguard.core.errors import InputError
from myoguard.core.ordering import natural
from myoguard.datasets.limits import (
    ALWAYS_UNPACKED_BYTES,
    MAX_ARCHIVE_DEPTH,
    MAX_ARCHIVE_MEMBERS,
    MAX_PACKING,
    MAX_UNPACKED_BYTES,
)
from myoguard.datasets.sheet import InputFile

_DAMAGE = (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError, RuntimeError)
_STORE_MARKS = ("myoguard.json", ".zgroup", "zarr.json")
_CLASHES = (FileExistsError, NotADirectoryError, IsADirectoryError)


class Found(NamedTuple):
    source: InputFile
    """Valid until the next file is asked for."""
    route: PurePosixPath
    """Every folder and archive on the way to the file, an archive without its suffix."""
    relative: PurePosixPath
    """The end of `route`, below the path that was given."""
    given: bool = False
    """Named by the user, rather than met in a folder or archive."""
    error: InputError | None = None
    """Why an archive could not be unpacked."""


def find_files(
    paths: Iterable[Path], only: Container[Path] | None = None, scratch: Path | None = None
) -> Generator[Found, None, None]:
    """In natural order within each path. Hidden files, `__MACOSX` and stores are passed over.

    `only` names some of the `files_under` the paths; no other file or archive is opened.
    Archives are unpacked below `scratch`, by default in the system's temporary folder.
    """
    paths = list(dict.fromkeys(paths))
    for path in paths:
        if not path.exists():
            raise InputError(f"{path}: there is no such file or folder. Check the path.")
    for path in sorted(paths, key=lambda path: natural(str(path))):
        for found in _walk(_given(path)):
            if only is None or found.source.path in only:
                yield from _unpacked(found, 0, scratch, None)


def files_under(path: Path) -> list[Path]:
    """The files and archives that `find_files` would open."""
    return [found.source.path for found in _walk(_given(path))]


def _given(path: Path) -> Found:
    route = PurePosixPath(*(path.resolve() if path.is_dir() else path.absolute()).parts[1:])
    relative = PurePosixPath("" if path.is_dir() else path.name)
    return Found(InputFile(path, str(path)), route, relative, True)


def _walk(found: Found, above: tuple[Path, ...] = ()) -> Iterator[Found]:
    path, place = found.source
    if not path.is_dir():
        yield found
        return
    if path.resolve() in above or any((path / n).exists() for n in _STORE_MARKS):
        return
    for child in sorted(path.iterdir(), key=lambda child: natural(child.name)):
        name = child.name
        if not name.startswith((".", "~$")) and name != "__MACOSX":
            source = InputFile(child, f"{place}/{name}")
            inner = Found(source, found.route / name, found.relative / name)
            yield from _walk(inner, (*above, path.resolve()))


class _Allowance:
    """The bytes that an archive may still unpack to, together with the archives within it."""

    def __init__(self, archive: Path) -> None:
        packed = archive.stat().st_size
        self.limit = min(MAX_UNPACKED_BYTES, max(ALWAYS_UNPACKED_BYTES, MAX_PACKING * packed))
        self.left = self.limit

    def spend(self, size: int, target: Path, place: str) -> None:
        self.left -= size
        if self.left < 0:
            raise InputError(
                f"{place}: unpacks to more than the limit of {self.limit / 10**9:.3g} GB, with "
                "what was unpacked before it. Unpack it yourself and give the folder."
            )
        if size > shutil.disk_usage(target.parent).free:
            raise InputError(
                f"{place}: unpacks to {size / 10**9:.1f} GB, more than the temporary folder has "
                "free. Unpack it yourself, or point TMPDIR at a larger disk."
            )


def _unpacked(
    found: Found, depth: int, scratch: Path | None, allowance: _Allowance | None
) -> Iterator[Found]:
    if found.source.path.suffix.casefold() in (".zip", ".gz"):
        yield from _walk_archive(
            found, depth + 1, scratch, allowance or _Allowance(found.source.path)
        )
    else:
        yield found


def _walk_archive(
    found: Found, depth: int, scratch: Path | None, allowance: _Allowance
) -> Iterator[Found]:
    path, place = found.source
    with TemporaryDirectory(prefix="myoguard-", dir=scratch) as folder:
        target = Path(folder, "unpacked", path.stem)
        target.parent.mkdir()
        try:
            if depth > MAX_ARCHIVE_DEPTH:
                raise InputError(
                    f"{place}: archives are nested more than {MAX_ARCHIVE_DEPTH} deep. Unpack it."
                )
            unpack = _unzip if path.suffix.casefold() == ".zip" else _gunzip
            unpack(found.source, target, allowance)
        except InputError as error:
            yield found._replace(error=error)
        except (*_DAMAGE, *_CLASHES) as error:
            cause = f"{place}: the archive cannot be unpacked ({error}). Download it again."
            yield found._replace(error=InputError(cause))
        else:
            # A zip that is given is like a folder that is given.
            whole = found.given and target.is_dir()
            relative = PurePosixPath() if whole else found.relative.with_suffix("")
            inner = Found(
                InputFile(target, place), found.route.with_suffix(""), relative, found.given
            )
            for member in _walk(inner):
                yield from _unpacked(member, depth, scratch, allowance)


def _unzip(source: InputFile, target: Path, allowance: _Allowance) -> None:
    with zipfile.ZipFile(source.path) as archive:
        members = [member for member in archive.infolist() if not member.is_dir()]
        if len(members) > MAX_ARCHIVE_MEMBERS:
            raise InputError(
                f"{source.place}: {len(members)} files, but the limit is {MAX_ARCHIVE_MEMBERS}. "
                "Unpack it yourself and give the folder."
            )
        # zipfile never gives more of a member than its stated size.
        allowance.spend(sum(member.file_size for member in members), target, source.place)
        target.mkdir()
        for member in members:
            name = member.filename.replace("\\", "/")
            if ".." in name.split("/") or re.match(r"/|[A-Za-z]:", name):
                raise InputError(
                    f"{source.place}: the member {member.filename!r} points outside the archive. "
                    "Pack the files again with relative names."
                )
            member.filename = name
            archive.extract(member, target)


def _gunzip(source: InputFile, target: Path, allowance: _Allowance) -> None:
    with gzip.open(source.path) as packed, target.open("wb") as unpacked:
        while block := packed.read(2**24):
            allowance.spend(len(block), target, source.place)
            unpacked.write(block)
