"""Writing an exported folder. It may replace an earlier export, but nothing of the user's."""

import hashlib
from collections.abc import Mapping
from pathlib import Path

from myoguard.core.errors import InputError

_MANIFEST = "SHA256SUMS"
_BUILT = ("decide", "selftest/selftest")
_MOST_NAMED = 3


def _line(path: str, data: bytes) -> str:
    return f"{hashlib.sha256(data).hexdigest()}  {path}"


def replaceable(folder: Path) -> list[Path]:
    """The files of an earlier export in the folder. Any other, or an edited one, is an error."""
    if not folder.exists():
        return []
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder. Name a new or empty one.")
    manifest = folder / _MANIFEST
    listed = manifest.read_text("utf-8", "replace").splitlines() if manifest.is_file() else []
    names = {line.partition("  ")[2] for line in listed}
    exported = "src/myoguard.h" in names
    found, others = [], []
    for path in folder.rglob("*"):
        if path.is_dir() and not path.is_symlink():
            continue
        name, plain = path.relative_to(folder).as_posix(), exported and not path.is_symlink()
        is_ours = plain and name in names and _line(name, path.read_bytes()) in listed
        found.append(path)
        if not (is_ours or (plain and name in (_MANIFEST, *_BUILT))):
            others.append(name)
        if len(others) > _MOST_NAMED:
            break
    if others:
        more = ", ..." * (len(others) > _MOST_NAMED)
        raise InputError(
            f"{folder} holds files that no export wrote, or that were edited since: "
            f"{', '.join(sorted(others[:_MOST_NAMED]))}{more}. Name a new or empty folder."
        )
    return found


def write_folder(folder: Path, contents: Mapping[str, str]) -> None:
    """Write each text at its path, and a list of their checksums by which they are known again."""
    earlier = replaceable(folder)
    data = {path: text.encode(errors="backslashreplace") for path, text in sorted(contents.items())}
    manifest = "".join(f"{_line(*each)}\n" for each in data.items())
    try:
        for old in earlier:
            old.unlink()
        for path, content in {_MANIFEST: manifest.encode(), **data}.items():
            (folder / path).parent.mkdir(parents=True, exist_ok=True)
            (folder / path).write_bytes(content)
    except (NotADirectoryError, FileExistsError, PermissionError) as error:
        raise InputError(
            f"{folder} cannot be written ({error.strerror}). Name a writable place."
        ) from None
