"""Excel workbooks. A worksheet is read as the same table would be read from a text file."""

import csv
import zipfile
from dataclasses import replace
from datetime import datetime, time, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from myoguard.core.errors import InputError, unknown
from myoguard.datasets.readers import read_sheet
from myoguard.datasets.readers.base import READERS, Head, Reader, library
from myoguard.datasets.sheet import InputFile, NotARecordingError, ReadOptions, Sheet

# A shorter table without a time or an EMG title is more likely a list of subjects.
_FEWEST_ROWS = 100


def _recognises(head: Head) -> bool:
    parts = (b"[Content_Types].xml", b"_rels/", b"xl/", b"docProps/")
    return head.raw.startswith(b"PK\x03\x04") and head.raw[30:].startswith(parts)


def _text(cell: Any) -> str:
    if isinstance(cell, timedelta):
        cell = (datetime.min + cell).time()
    if isinstance(cell, datetime | time):
        return cell.isoformat()
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    return str(int(cell)) if isinstance(cell, bool) else " ".join(str(cell).split())


def _chosen(tables: dict[str, list[list[Any]]], wanted: str | None, place: str) -> str:
    if wanted is not None:
        if wanted not in tables:
            raise InputError(f"{place}: {unknown('worksheet', wanted, tables)}")
        return wanted
    long = [name for name, rows in tables.items() if len(rows) >= _FEWEST_ROWS]
    fitting = [name for name in long if "emg" in name.casefold()] or long
    if len(fitting) > 1:
        raise InputError(
            f"{place}: several worksheets may be the EMG ({', '.join(fitting[:20])}). "
            "Name one with --variable."
        )
    return fitting[0] if fitting else max(tables, key=lambda name: len(tables[name]))


def read_excel(source: InputFile, options: ReadOptions) -> Sheet:
    with zipfile.ZipFile(source.path) as archive:
        if not any(name.startswith("xl/workbook") for name in archive.namelist()):
            raise NotARecordingError(f"{source.place}: an office document, but no workbook.")
    with source.path.open("rb") as file:
        book = library("python_calamine", source).CalamineWorkbook.from_filelike(file)
    tables = {name: book.get_sheet_by_name(name).to_python() for name in book.sheet_names}
    name = _chosen(tables, options.variable, source.place)
    rows = tables[name]
    if not rows:
        raise NotARecordingError(f"{source.place}: the worksheet {name} is empty.")
    # Numbers have no decimal mark of their own, unless they were stored as text.
    if not any(isinstance(cell, str) and "," in cell for cell in rows[-1]):
        options = replace(options, decimal=".")
    with TemporaryDirectory(prefix="myoguard-") as folder:
        text = Path(folder, source.path.name)
        with text.open("w", encoding="utf-8-sig", newline="") as stream:
            csv.writer(stream, delimiter="\t").writerows(map(_text, row) for row in rows)
        sheet = read_sheet(InputFile(text, source.place), options)
    telling = any(column.role in ("time", "emg") for column in sheet.columns)
    if len(rows) < _FEWEST_ROWS and not (telling or options.channels):
        raise NotARecordingError(
            f"{source.place}: {len(rows)} rows without a time or an EMG title do not look like a "
            "recording. If they are one, name the columns with --channels."
        )
    if sheet.format == "delimited":
        sheet.format = "excel"
    if options.variable is None and sum(map(bool, tables.values())) > 1:
        sheet.guess(f"the samples are taken from the worksheet {name}; --variable overrides this")
    return sheet


READERS.add("Excel", Reader(_recognises, read_excel))
