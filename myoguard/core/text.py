"""Text for people and for spreadsheets."""

import re

_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_NUMBER = re.compile(r"[+-]?\d+(\.\d+)?")


def inert(value: object) -> object:
    """A cell of CSV that neither a spreadsheet nor a terminal would obey.

    A formula gets an apostrophe before it, and control characters are written as escapes.
    """
    if not isinstance(value, str):
        return value
    text = without_controls(value)
    return f"'{text}" if _FORMULA.match(value) and not _NUMBER.fullmatch(value) else text


def without_controls(text: str) -> str:
    """`text` with each control character but tab and line feed as its Python escape."""
    return _CONTROL.sub(lambda found: ascii(found[0])[1:-1], text)


def counted(count: int, noun: str) -> str:
    """`1 fold`, `2 folds`."""
    return f"{count} {noun}{'s' * (count != 1)}"
