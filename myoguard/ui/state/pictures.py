"""The user's own pictures of gestures, kept in memory for each wearer while the page is served."""

import hashlib
import io
from pathlib import Path
from typing import NamedTuple

from PIL import Image

from myoguard.core.errors import InputError

MOST_BYTES = 20_000_000
_MOST_PICTURES = 100
_SUFFIXES = (".png", ".jpg", ".jpeg", ".gif", ".webp")
_FORMATS = ("PNG", "JPEG", "GIF", "WEBP")  # no SVG, which can hold a script


class Picture(NamedTuple):
    key: str
    """Stands for it in an address, so that no name has to."""
    media_type: str
    data: bytes


class Pictures:
    def __init__(self) -> None:
        self.by_gesture: dict[str, Picture] = {}
        """By the gesture's name in lower case. It is replaced whole, so any thread may read it."""
        self._common: dict[str, Picture] = {}
        self._set_aside: dict[object, dict[str, Picture]] = {}

    def change_wearer(self, before: object, now: object) -> None:
        self._set_aside[before] = self.by_gesture
        self.by_gesture = self._set_aside.get(now, self._common)

    def add(self, gesture: str, data: bytes, file: str) -> None:
        kind = _media_type(data) if len(data) <= MOST_BYTES else None
        if kind is None:
            raise InputError(
                f"{file} is not a PNG, JPEG, GIF or WebP picture of up to {MOST_BYTES / 1e6:g} MB, "
                "or it is damaged."
            )
        picture = Picture(hashlib.sha256(data).hexdigest()[:16], kind, data)
        pictures = {**self.by_gesture, gesture.strip().lower(): picture}
        if len(pictures) > _MOST_PICTURES:
            raise InputError(f"{file} is one too many: the page keeps {_MOST_PICTURES} pictures.")
        self.by_gesture = pictures

    def add_folder(self, folder: Path) -> None:
        """Each picture is named after its gesture. Every wearer starts with these."""
        paths = [path for path in sorted(folder.glob("[!.]*")) if path.suffix.lower() in _SUFFIXES]
        if not paths:
            raise InputError(f"{folder} holds no picture. Name a folder with files like fist.png.")
        for path in paths:
            self.add(path.stem, path.read_bytes(), str(path))
        self._common = self.by_gesture

    def remove(self, gesture: str) -> None:
        unwanted = gesture.strip().lower()
        self.by_gesture = {name: each for name, each in self.by_gesture.items() if name != unwanted}

    def find(self, key: str) -> Picture | None:
        return next((each for each in self.by_gesture.values() if each.key == key), None)


def _media_type(data: bytes) -> str | None:
    """None unless the whole picture can be decoded."""
    try:
        with Image.open(io.BytesIO(data), formats=_FORMATS) as image:
            image.load()
            return f"image/{'jpeg' if image.format == 'MPO' else str(image.format).lower()}"
    except (OSError, SyntaxError, ValueError, Image.DecompressionBombError):
        return None
