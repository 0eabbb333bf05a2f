"""The user's own pictures of gestures, kept in memory while the page is served."""

import hashlib
import re
from pathlib import Path
from typing import NamedTuple

from myoguard.core.errors import InputError

MOST_BYTES = 20_000_000
_MOST_PICTURES = 100
_SUFFIXES = (".png", ".jpg", ".jpeg", ".gif", ".webp")
_SIGNATURES = {  # no SVG, which can hold a script
    "image/png": rb"\x89PNG\r\n",
    "image/jpeg": rb"\xff\xd8\xff",
    "image/gif": rb"GIF8[79]a",
    "image/webp": rb"(?s)RIFF.{4}WEBP",
}


class Picture(NamedTuple):
    key: str
    """Stands for it in an address, so that no name has to."""
    media_type: str
    data: bytes


class Pictures:
    def __init__(self) -> None:
        self.by_gesture: dict[str, Picture] = {}
        """By the gesture's name in lower case. It is replaced whole, so any thread may read it."""

    def add(self, gesture: str, data: bytes, file: str) -> None:
        kinds = [kind for kind, start in _SIGNATURES.items() if re.match(start, data)]
        if not kinds or len(data) > MOST_BYTES:
            raise InputError(
                f"{file} is not a PNG, JPEG, GIF or WebP picture of up to {MOST_BYTES / 1e6:g} MB."
            )
        picture = Picture(hashlib.sha256(data).hexdigest()[:16], kinds[0], data)
        pictures = {**self.by_gesture, gesture.strip().lower(): picture}
        if len(pictures) > _MOST_PICTURES:
            raise InputError(f"{file} is one too many: the page keeps {_MOST_PICTURES} pictures.")
        self.by_gesture = pictures

    def add_folder(self, folder: Path) -> None:
        """Each picture is named after its gesture."""
        paths = [path for path in sorted(folder.glob("[!.]*")) if path.suffix.lower() in _SUFFIXES]
        if not paths:
            raise InputError(f"{folder} holds no picture. Name a folder with files like fist.png.")
        for path in paths:
            self.add(path.stem, path.read_bytes(), str(path))

    def remove(self, gesture: str) -> None:
        unwanted = gesture.strip().lower()
        self.by_gesture = {name: each for name, each in self.by_gesture.items() if name != unwanted}

    def find(self, key: str) -> Picture | None:
        return next((each for each in self.by_gesture.values() if each.key == key), None)
