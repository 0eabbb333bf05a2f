"""File locks that the system releases when their holder dies."""

import sys
from pathlib import Path
from typing import BinaryIO

if sys.platform == "win32":
    import msvcrt

    def _lock(file: BinaryIO, shared: bool) -> None:
        msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)

else:
    import fcntl

    def _lock(file: BinaryIO, shared: bool) -> None:
        fcntl.flock(file, (fcntl.LOCK_SH if shared else fcntl.LOCK_EX) | fcntl.LOCK_NB)


def take_lock(path: Path) -> BinaryIO | None:
    """The open file, locked until it is closed. None if it cannot be locked."""
    file = path.open("ab")
    try:
        _lock(file, shared=False)
    except OSError:
        file.close()
        return None
    return file


def is_locked(path: Path) -> bool:
    """Also true where the disk has no locks, so that a living writer is never taken for dead."""
    try:
        with path.open("rb") as file:
            _lock(file, shared=True)
    except FileNotFoundError:
        return False
    except OSError:
        return True
    return False
