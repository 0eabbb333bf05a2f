"""Downloads into a cache, visible whole and verified or not at all."""

import os
import sys
from collections.abc import Callable
from http.client import HTTPException
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.parse import urlsplit
from urllib.request import urlopen

from myoguard.core.errors import InputError
from myoguard.datasets.limits import MAX_UNPACKED_BYTES

OnProgress = Callable[[int, int | None], None]
"""Told the bytes so far and, if the server says, the total."""

_TIMEOUT_S = 60
_BLOCK_BYTES = 2**18


class DownloadError(OSError):
    """The network or the server failed, or sent something else than was asked for."""


def default_cache() -> Path:
    if sys.platform == "win32":
        base = os.environ.get("LOCALAPPDATA") or Path.home() / "AppData" / "Local"
    elif sys.platform == "darwin":
        base = Path.home() / "Library" / "Caches"
    else:
        base = os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
    return Path(base, "myoguard")


def download(
    url: str, target: Path, objection: Callable[[Path], str | None], on_progress: OnProgress
) -> bool:
    """False if `target` was there already. `objection` says what is wrong with a file, if any."""
    if urlsplit(url).scheme not in ("http", "https"):
        raise InputError(f"{url} is not a web address. Give a local file to `myoguard ingest`.")
    if target.is_file() and not objection(target):
        return False
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{target.parent}: {error.strerror}. Name another --cache.") from None
    with TemporaryDirectory(dir=target.parent, prefix=".download-") as folder:
        part = Path(folder, target.name)
        try:
            _copy(url, part, on_progress)
        except (OSError, HTTPException) as error:
            raise DownloadError(
                f"Could not download {url} ({getattr(error, 'reason', error)}). Try again, or "
                "download it another way and give it to `myoguard ingest`."
            ) from None
        if wrong := objection(part):
            raise DownloadError(f"{url} is not the published data: {wrong}. Nothing was kept.")
        part.replace(target)
    return True


def _copy(url: str, target: Path, on_progress: OnProgress) -> None:
    with urlopen(url, timeout=_TIMEOUT_S) as response, target.open("wb") as file:
        total = response.length
        while block := response.read(_BLOCK_BYTES):
            file.write(block)
            on_progress(file.tell(), total)
            if max(file.tell(), total or 0) > MAX_UNPACKED_BYTES:
                raise OSError(f"it is larger than {MAX_UNPACKED_BYTES // 10**9} GB")
        if total and file.tell() < total:
            raise OSError(f"the connection ended after {file.tell()} of {total} bytes")
