"""A JSON document that holds a list of samples, each a list or an object of numbers."""

import csv
import json
import re
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from myoguard.core.errors import InputError
from myoguard.datasets.readers.base import READERS, Head, Reader
from myoguard.datasets.readers.delimited import read_delimited
from myoguard.datasets.sheet import InputFile, NotARecordingError, ReadOptions, Sheet
from myoguard.datasets.text.decoding import open_text
from myoguard.datasets.text.preamble import stated_rate

_FEWEST_ROWS = 10


def _recognises(head: Head) -> bool:
    """Not a log that has a document on each line."""
    text = head.text.strip()
    return bool(re.match(r'\{\s*"|\[\s*\{\s*"', text)) and not re.search(r"[}\]]\n[{\[]", text)


def _leaves(value: Any, name: str = "") -> Iterator[tuple[str, Any]]:
    """The plain values within, each with the keys that lead to it."""
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from _leaves(inner, f"{name} {key}".strip())
    elif isinstance(value, list):
        for number, inner in enumerate(value, 1):
            yield from _leaves(inner, name and f"{name} {number}")
    else:
        yield name, value


def _tables(value: Any) -> Iterator[list[Any]]:
    """Each long list as it is. Those of one object that are equally long are its columns."""
    if isinstance(value, list) and len(value) >= _FEWEST_ROWS:
        yield value
    elif isinstance(value, dict):
        lists = {key: each for key, each in value.items() if isinstance(each, list)}
        length = max(map(len, lists.values()), default=0)
        if length >= _FEWEST_ROWS:
            columns = {key: each for key, each in lists.items() if len(each) == length}
            rows = zip(*columns.values(), strict=True)
            named = len(columns) > 1
            yield [dict(zip(columns, row, strict=True)) if named else row[0] for row in rows]
        for inner in value.values():
            yield from _tables(inner) if isinstance(inner, dict) else ()


def read_json(source: InputFile, options: ReadOptions) -> Sheet:
    try:
        with open_text(source, options.encoding) as stream:
            document = json.load(stream)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{source.place}, line {error.lineno}: it is not whole JSON ({error.msg}). Is the file "
            "cut short?"
        ) from None
    rows = max(_tables(document), key=len, default=None)
    if rows is None:
        raise NotARecordingError(f"{source.place}: this JSON holds no list of samples.")
    titles = [name for name, _ in _leaves(rows[0])]
    with TemporaryDirectory(prefix="myoguard-") as folder:
        text = Path(folder, "table.tsv")
        with text.open("w", encoding="utf-8-sig", newline="") as stream:
            table = csv.writer(stream, delimiter="\t")
            table.writerows([titles] if any(titles) else [])
            for number, row in enumerate(rows, 1):
                cells = list(_leaves(row))
                if sorted(name for name, _ in cells) != sorted(titles):
                    raise InputError(
                        f"{source.place}: sample {number} has other fields than the first. Give "
                        "every sample the same ones."
                    )
                cells.sort(key=lambda cell: titles.index(cell[0]))
                table.writerow(int(v) if isinstance(v, bool) else v for _, v in cells)
        sheet = read_delimited(InputFile(text, source.place), ReadOptions(decimal="."))
    fields = document.items() if isinstance(document, dict) else ()
    stated = [f"{key}: {each}" for key, each in fields if isinstance(each, int | float | str)]
    sheet.format, sheet.rate_hz, sheet.line_of = "json", stated_rate(stated), None
    return sheet


READERS.add("JSON", Reader(_recognises, read_json))
