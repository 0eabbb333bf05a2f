"""Flushing files and folders to disk with fsync, so that they survive a power cut."""

import errno
import os
import sys
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

if sys.platform == "darwin":
    import fcntl

_CANNOT_SYNC = (errno.EINVAL, errno.ENOTSUP, errno.ENOSYS, errno.EROFS)


def sync_files(paths: Iterable[Path]) -> None:
    """Sync these files, and every folder above them: a name is part of its folder."""
    folders: set[Path] = set()
    for path in paths:
        _sync(path, os.O_RDWR if sys.platform == "win32" else os.O_RDONLY)
        folders.update(path.parents)
    for folder in sorted(folders, reverse=True):
        sync_folder(folder)


def sync_folder(folder: Path) -> None:
    # Windows opens no folder, and one that we may not list was not made by us.
    with suppress(PermissionError):
        _sync(folder, os.O_RDONLY)


def _sync(path: Path, mode: int) -> None:
    descriptor = os.open(path, mode)
    try:
        os.fsync(descriptor)
        if sys.platform == "darwin":  # its fsync leaves the data in the drive's own cache
            with suppress(OSError):
                fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
    except OSError as error:
        if error.errno not in _CANNOT_SYNC:
            raise
    finally:
        os.close(descriptor)
