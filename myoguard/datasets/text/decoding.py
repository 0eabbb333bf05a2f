"""Bytes to lines: the encoding, the line ends and the limit on a line's length."""

import codecs
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TextIO

from myoguard.core.errors import InputError
from myoguard.datasets.limits import MAX_LINE_CHARACTERS
from myoguard.datasets.sheet import InputFile

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_HEAD_BYTES = 4096
_CONTROLS = bytes(set(range(32)) - set(b"\t\n\r\f\x1a"))
_WESTERN = "myoguard-western"


def _as_western(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_WESTERN, _as_western)


def marked_encoding(head: bytes) -> str | None:
    """The encoding that a byte-order mark states, or that UTF-16's zero bytes give away."""
    for mark, name in _MARKS:
        if head.startswith(mark):
            return name
    for half, other, name in ((1, 0, "utf-16-le"), (0, 1, "utf-16-be")):
        if len(head) > 1 and head[half::2].count(0) > 0.4 * len(head) and 0 not in head[other::2]:
            return name
    return None


def head_text(head: bytes) -> str | None:
    """The start of a file as text, or None if it is binary."""
    encoding = marked_encoding(head)
    raw = head.decode(encoding, "replace").encode() if encoding else head
    if len(raw) - len(raw.translate(None, _CONTROLS)) > len(raw) // 100:
        return None
    return raw.decode("utf-8", _WESTERN)


@contextmanager
def open_text(source: InputFile, encoding: str | None = None) -> Iterator[TextIO]:
    """Unless marked or told otherwise: UTF-8, and Windows-1252 for bytes that are not."""
    with source.path.open("rb") as raw:
        known = marked_encoding(raw.read(_HEAD_BYTES)) or encoding
    errors = _WESTERN if known in (None, "utf-8-sig") else "strict"
    try:
        with source.path.open(encoding=known or "utf-8", errors=errors) as stream:
            yield stream
    except UnicodeError as error:
        if "truncated" in str(error) or "end of data" in str(error):
            cause = f"the file is cut short: it ends inside a {known} character. Copy it again."
        else:
            cause = f"the text is not valid {known}. Give the right --encoding."
        raise InputError(f"{source.place}: {cause}") from None


def code_page_warnings(source: InputFile, encoding: str | None, texts: list[str]) -> list[str]:
    """A warning if `texts` hold letters whose code page had to be assumed."""
    letters = {c for text in texts for c in text if not c.isascii()} - set("µ°²")
    if encoding or not letters:
        return []
    with source.path.open("rb") as raw:
        head = raw.read(2**20)
    if marked_encoding(head) or "\ufffd" not in head.decode("utf-8", "replace")[:-1]:
        return []
    return [f"{source.path.name} is not UTF-8 and is read as Windows-1252; or give --encoding"]


def read_line(stream: TextIO, place: str, line_number: int) -> str:
    line = stream.readline(MAX_LINE_CHARACTERS + 1)
    if len(line) > MAX_LINE_CHARACTERS:
        raise InputError(
            f"{place}, line {line_number}: longer than the limit of {MAX_LINE_CHARACTERS} "
            "characters. Save the file with a line per sample and a column per channel."
        )
    return line


def head_lines(source: InputFile, encoding: str | None, count: int) -> list[str]:
    """The first lines, fewer if they are very long."""
    lines: list[str] = []
    size = 0
    with open_text(source, encoding) as stream:
        while len(lines) < count and size < 4 * MAX_LINE_CHARACTERS:
            line = read_line(stream, source.place, len(lines) + 1)
            if not line:
                break
            size += len(line)
            lines.append(line.rstrip("\n\x1a").lstrip("\ufeff"))
    return lines
