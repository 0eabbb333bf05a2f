"""CSV exports of Noraxon MR: two lines of properties above the table."""

import re
from datetime import datetime

from myoguard.datasets.clocks.start_times import from_text
from myoguard.datasets.columns.titles import named_column
from myoguard.datasets.readers.base import READERS, Head, Reader
from myoguard.datasets.sheet import CompanionFileError, InputFile, ReadOptions, Sheet
from myoguard.datasets.text.body import read_table
from myoguard.datasets.text.cells import number, split, strip_empty_cells
from myoguard.datasets.text.decoding import head_lines
from myoguard.datasets.text.dialect import sniff_dialect
from myoguard.datasets.text.layout import stated_layout

_KEYS = re.compile(
    r"^(?=.*\btype\b)(?=.*\bcount\b)(?=.*\bfrequency\b)[^,;\t\n]*([,;\t])", re.I | re.M
)
_COMPANION = re.compile(r'\W*type[" ]*[,;\t].*\n\W*(events|parameter_values)\W', re.I)
_DATES = ("measurement_date", "date measured", "created", "date")


def _properties(lines: list[str], separator: str) -> dict[str, str]:
    """From a line of keys and a line of values."""
    keys, values = (split(line, separator) for line in lines)
    return dict(zip(map(str.casefold, keys), values, strict=False))


def _start(stated: dict[str, str], source: InputFile, encoding: str | None) -> datetime | None:
    """An export of one file per channel keeps the date in `Record_info.csv`."""
    record = source.beside("Record_info.csv")
    if source.path.name.startswith("Channel_Curves") and record.path.is_file():
        lines = head_lines(record, encoding, 2)
        if len(lines) == 2 and (separator := re.search(r"[,;\t]", lines[0])):
            stated = {**_properties(lines, separator[0]), **stated}
    return next((from_text(stated[key]) for key in _DATES if key in stated), None)


def read_noraxon(source: InputFile, options: ReadOptions) -> Sheet:
    lines = head_lines(source, options.encoding, 300)
    if part := _COMPANION.match("\n".join(lines[:2])):
        raise CompanionFileError(
            f"{source.place}: this part of a Noraxon export holds {part[1]}, not samples. "
            "Give the file of a channel."
        )
    first, start = next((n, found) for n, line in enumerate(lines) if (found := _KEYS.match(line)))
    written = [index for index in range(first, len(lines)) if re.search(r"\w", lines[index])]
    stated = _properties([lines[index] for index in written[:2]], start[1])
    body = written[2] + 1
    columns = []
    for title in strip_empty_cells(split(lines[written[2]], start[1])):
        if title.casefold() == "value":
            # The file of one channel is named `Channel_Curves-<analysis>-<channel>`.
            name = stated.get("name") or source.path.stem.split("-", 2)[-1]
            columns.append(named_column(name, stated.get("units", "")))
            columns[-1].role = "emg" if columns[-1].unit.endswith("V") else "other"
        elif title.casefold() == "time":
            columns.append(named_column(title, stated.get("time_units", "s")))
        else:
            columns.append(named_column(title))
            columns[-1].role = "other" if title.casefold() == "activity" else columns[-1].role
    dialect = sniff_dialect(lines[written[2] :], options.decimal, source.place)
    layout = stated_layout(lines, body, dialect, columns)
    sheet = read_table(source, layout, "noraxon", options)
    sheet.rate_hz = number(stated["frequency"].replace(",", "."), ".")
    sheet.started = _start(stated, source, options.encoding)
    if stated.get("count", "").isdecimal():
        sheet.compare_length(int(stated["count"]))
    return sheet


def _recognises(head: Head) -> bool:
    return bool(
        _COMPANION.match(head.text) or ("frequency" in head.text and _KEYS.search(head.text))
    )


READERS.add("Noraxon", Reader(_recognises, read_noraxon))
