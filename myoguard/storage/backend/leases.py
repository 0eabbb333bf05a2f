"""Leases, which mark what a running command uses, so that `store gc` and `store rm` keep it.

A lease is a file that its holder writes anew each minute. That of a killed command expires. On the
holder's own computer a lock tells at once that it has died.
"""

import socket
import threading
import time
import uuid
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from myoguard.core.errors import DamagedStoreError, InputError
from myoguard.storage.backend.files import Files
from myoguard.storage.backend.locks import is_locked, take_lock

RUNNING = "running"
EXPIRES_S = 600.0
_RENEWED_S = 60.0


@contextmanager
def lease(files: Files, claims: Iterable[str]) -> Iterator[str]:
    """Claim keys and folders of the store, and yield the lease's path."""
    path, done = f"{RUNNING}/{uuid.uuid4().hex}.json", threading.Event()
    held: dict[str, Any] = {"claims": list(claims)}

    def renew() -> None:
        files.publish(path, {**held, "renewed": time.time()}, replace=True)

    def keep_renewing() -> None:
        while not done.wait(_RENEWED_S):
            with suppress(OSError, InputError):  # the store or its credentials may come back
                renew()

    def remove(path: str) -> None:
        with suppress(OSError, InputError):  # then it expires
            files.remove(path)

    with ExitStack() as ending:
        if files.local:
            files.write(_lock_of(path), b"")
            ending.callback(remove, _lock_of(path))
            if lock := take_lock(Path(files.locate(_lock_of(path)))):
                ending.enter_context(lock)
                held["locked_on"] = socket.gethostname()
        ending.callback(remove, path)
        renew()
        thread = threading.Thread(target=keep_renewing, daemon=True)
        thread.start()
        ending.callback(thread.join)
        ending.callback(done.set)
        yield path


def _lock_of(lease_path: str) -> str:
    return f"{lease_path}.lock"


def _is_alive(files: Files, path: str, held: dict[str, Any]) -> bool:
    here = held.get("locked_on") == socket.gethostname()
    if here and not is_locked(Path(files.locate(_lock_of(path)))):
        return False
    return time.time() - held["renewed"] < EXPIRES_S


def claims(files: Files, apart_from: str | None = None) -> tuple[set[str], list[str]]:
    """What running commands claim, and the files of the leases that have expired."""
    claimed: set[str] = set()
    expired = []
    for path in files.documents(RUNNING):
        try:
            held = files.read_json(path)
        except FileNotFoundError:
            continue
        except DamagedStoreError:  # by a power cut, which has ended its holder too
            held = {"renewed": 0}
        if not _is_alive(files, path, held):
            expired += [_lock_of(path), path]
        elif path != apart_from:
            claimed.update(held["claims"])
    return claimed, expired
