"""The few file operations that a store needs, alike on a disk and on an object store."""

import hashlib
import json
import os
import re
import shutil
import uuid
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

import fsspec

from myoguard.core.errors import DamagedStoreError, InputError
from myoguard.storage.backend.s3 import S3
from myoguard.storage.backend.syncing import sync_files, sync_folder


def slug(label: str) -> str:
    """A file name for any label: it cannot leave its folder, and differs even by letter case."""
    readable = re.sub(r"[^A-Za-z0-9]+", "_", label)[:40]
    return f"{readable}-{hashlib.sha256(label.encode('utf-8', 'replace')).hexdigest()[:10]}"


class Files:
    """Files under one root, named by relative paths with forward slashes."""

    def __init__(self, url: str | os.PathLike[str]) -> None:
        text = os.fspath(url)
        if not text:
            raise InputError("The store's location is empty. Name a folder with --store.")
        self.local = "://" not in text
        if self.local:
            self.url = str(Path(text).expanduser().absolute())
            self._fs, self._root = fsspec.filesystem("file"), Path(self.url).as_posix()
            return
        self.url = text.rstrip("/")
        if not text.startswith("s3://"):
            raise InputError(f"{text}: a store is a folder or an s3:// URL.")
        self._fs = S3(self.url)
        self._root = self._fs.root

    def __reduce__(self) -> tuple[type, tuple[str]]:
        return Files, (self.url,)

    def _full(self, path: str) -> str:
        return f"{self._root}/{path}" if path else self._root

    def locate(self, path: str) -> str:
        """The path or URL by which other programs find a file."""
        return str(Path(self.url, path)) if self.local else f"{self.url}/{path}"

    def exists(self, path: str) -> bool:
        return os.path.exists(self._full(path)) if self.local else self._fs.exists(self._full(path))

    def read(self, path: str) -> bytes:
        if self.local:
            return Path(self._full(path)).read_bytes()
        return self._fs.cat_file(self._full(path))

    def read_json(self, path: str) -> Any:
        try:
            return json.loads(self.read(path))
        except ValueError as error:
            raise DamagedStoreError(
                f"{self.locate(path)} is damaged ({error}). Run `myoguard store verify`."
            ) from None

    def read_note(self, path: str) -> Any:
        """A JSON file that only saves work: None if it is missing, or damaged by a power cut."""
        try:
            return self.read_json(path)
        except (FileNotFoundError, DamagedStoreError):
            return None

    def write(self, path: str, data: bytes) -> None:
        """Write a file that nobody reads yet."""
        if self.local:
            target = Path(self._full(path))
            target.parent.mkdir(parents=True, exist_ok=True)
            target.write_bytes(data)
        else:
            self._fs.pipe_file(self._full(path), data)

    def link(self, existing: str, path: str) -> bool:
        """Give a file a second name. False where that cannot be done, as on S3 or FAT."""
        if not self.local:
            return False
        try:
            Path(self._full(path)).parent.mkdir(parents=True, exist_ok=True)
            os.link(self._full(existing), self._full(path))
        except OSError:
            return False
        return True

    def publish(
        self, path: str, document: Any, *, replace: bool = False, durable: bool = False
    ) -> bool:
        """Make a JSON file appear whole. False if it was there already and may not be replaced.

        A `durable` file is whole or absent after a power cut, and there once this has returned.
        """
        data, new = json.dumps(document, allow_nan=False).encode(), True
        try:
            if self.local:
                self._publish_on_disk(path, data, replace, durable)
            elif replace:
                self.write(path, data)
            else:
                self._fs.create(self._full(path), data)
        except FileExistsError:
            new = False
        if durable:
            self.sync([path])
        return new

    def sync(self, paths: Iterable[str]) -> None:
        """Wait until these files would survive a power cut. On S3 a finished write does."""
        if self.local:
            sync_files(Path(self._full(path)) for path in paths)

    def _publish_on_disk(self, path: str, data: bytes, replace: bool, durable: bool) -> None:
        draft = f"{path}.{uuid.uuid4().hex}.draft"
        try:
            self.write(draft, data)
            if durable:
                self.sync([draft])
            if not replace:
                try:
                    os.link(self._full(draft), self._full(path))
                    return
                except OSError:
                    # Either the file exists, or the disk (FAT, some shares) has no hard links.
                    if self.exists(path):
                        raise FileExistsError(path) from None
            os.replace(self._full(draft), self._full(path))
        finally:
            self.remove(draft)

    def names(self, folder: str) -> list[str]:
        """What a folder holds directly."""
        try:
            if self.local:
                return sorted(os.listdir(self._full(folder)))
            return sorted(self._fs.names(self._full(folder)))
        except FileNotFoundError:
            return []

    def below(self, folder: str) -> list[str]:
        """The paths of the files anywhere below a folder."""
        return sorted(path[len(self._root) + 1 :] for path in self._fs.find(self._full(folder)))

    def documents(self, folder: str) -> list[str]:
        """The paths of the published JSON files anywhere below a folder."""
        return [path for path in self.below(folder) if path.endswith(".json")]

    def usage(self, folder: str) -> tuple[int, float]:
        """Bytes below a folder, and when the newest of its files was written (Unix time)."""
        found = self._fs.find(self._full(folder), detail=True).values()
        times = [
            info["mtime"] if self.local else info["LastModified"].timestamp() for info in found
        ]
        return sum(info["size"] for info in found), max(times, default=0.0)

    def remove(self, path: str) -> None:
        """Remove a file, or a folder with all that it holds, if it is there."""
        with suppress(FileNotFoundError):
            if not self.local:
                self._fs.remove(self._full(path))
            elif os.path.isdir(self._full(path)):
                shutil.rmtree(self._full(path))
            else:
                os.remove(self._full(path))

    def remove_at_once(self, path: str, scratch: str) -> None:
        """Remove a folder so that no reader finds a part of it, by way of the folder `scratch`.

        S3 cannot rename, and deletes up to a thousand files in one request.
        """
        if self.local:
            aside = f"{scratch}/{uuid.uuid4().hex}"
            with suppress(FileNotFoundError):
                os.rename(self._full(path), self._full(aside))
                sync_folder(Path(self._full(path)).parent)
            path = aside
        self.remove(path)

    def remove_if_empty(self, folder: str) -> None:
        if self.local:
            with suppress(OSError):
                os.rmdir(self._full(folder))
