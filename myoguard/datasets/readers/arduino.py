"""Text from a serial monitor: `12:01:02.345 -> 512,498` and `flexor:512`.

The arrow is the Arduino IDE's. Other terminals write `>`, put the time in brackets, or add no mark.
"""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from itertools import takewhile

from myoguard.core.errors import InputError
from myoguard.datasets.columns.titles import named_column
from myoguard.datasets.readers.base import READERS, Head, Reader
from myoguard.datasets.readers.delimited import read_delimited
from myoguard.datasets.sheet import Column, InputFile, ReadOptions, Sheet
from myoguard.datasets.text.body import read_table
from myoguard.datasets.text.cells import SPACES
from myoguard.datasets.text.decoding import head_lines
from myoguard.datasets.text.dialect import Dialect, commas_separate, sniff_dialect
from myoguard.datasets.text.layout import Layout, layout_of, stated_layout

_TIME = r"(?:\d{4}-\d\d-\d\d[ T])?\d\d?:\d\d?:\d\d?(?:[.:]\d+)?"
_MARKED_STAMP = re.compile(rf'^[ "]*(?:\[{_TIME}\] |{_TIME} ?-?>)', re.M)
# A spreadsheet that saves the log again adds quotes, or a separator after the mark.
_STAMP = re.compile(rf'^[ "]*\[?({_TIME})(?:\]| ?-?>"?[,;]?|(?=[ \t]))[ \t]*', re.M)
_NUMBER = r"[-+]?\d+\.?\d*(?:e[-+]?\d+)?|nan|inf"
_NAMED_VALUE = re.compile(
    rf'"?([^\W\d][^:=,;\t"]{{0,40}}?)"? *[:=][ \t]*({_NUMBER})(?: ?([mµu]?V)\b)?', re.I
)
_VALUE = re.compile(r"-?(?!0\d)\d+(\.\d+)?,")
_BETWEEN = r"[ \t,;|>{}]*"
_JUDGED_LINES = 20

Names = tuple[tuple[str, str], ...]
"""The name and unit of each value in a line."""


def _names(line: str) -> Names:
    """Empty unless the line consists of named values."""
    line = _STAMP.sub("", line)
    if not re.fullmatch(_BETWEEN, _NAMED_VALUE.sub("", line)):
        return ()
    return tuple((name, unit) for name, _, unit in _NAMED_VALUE.findall(line))


def _usual_names(lines: list[str]) -> Names:
    written = [line for line in lines if line.strip()][-_JUDGED_LINES:]
    counts = Counter(_names(line) if ":" in line or "=" in line else () for line in written)
    names, count = counts.most_common(1)[0] if written else ((), 0)
    return names if count > max(len(written) / 2, 2) else ()


def _mostly_match(stamp: re.Pattern[str], lines: list[str]) -> bool:
    written = [line for line in lines if line.strip()][-_JUDGED_LINES:]
    return 2 * sum(bool(stamp.match(line)) for line in written) > len(written)


def _commas_follow_stamps(lines: list[str]) -> bool:
    """Whether white space sets off each time, while commas part the values: no table has both."""
    printed = [_STAMP.sub("", line) for line in lines[:-1] if _STAMP.match(line)]
    titles = takewhile(lambda line: not _STAMP.match(line), lines)
    # In a table, the time may go on after a space, as with `PM` or a time zone.
    if any("," in line for line in titles) or not printed or not _VALUE.match(printed[-1]):
        return False
    try:
        return sniff_dialect(printed, None, "").separator == ","
    except InputError:  # `12,5` may be one number, and then this is a table
        return False


def _mixes_separators(lines: list[str]) -> bool:
    """Whether lines such as `512,498<TAB>3` hold three values, as the IDE's plotter reads them."""
    return commas_separate([_STAMP.sub("", line).strip() for line in lines[1:-1]])


def _with_commas(text: str) -> str:
    return re.sub(r"(?<=[\w.])[ \t]+(?=[-+\w.])", ",", text)


def _recognises(head: Head) -> bool:
    last = head.text.rsplit("\n", 2 * _JUDGED_LINES)[1:]
    if _mostly_match(_MARKED_STAMP, last) or _usual_names(last):
        return True
    lines = head.text.split("\n")
    return _mixes_separators(lines[:300]) or (
        _mostly_match(_STAMP, last) and _commas_follow_stamps(lines)
    )


def _without_names(names: Names) -> Callable[[str], str]:
    """Turns each line that has exactly these names into cells; any other line stays as it is."""
    values = _BETWEEN.join(
        rf'"?{re.escape(name)}"? *[:=][ \t]*((?i:{_NUMBER})) ?{re.escape(unit)}'
        for name, unit in names
    )
    line = re.compile(rf"(?:{_STAMP.pattern}|^){_BETWEEN}{values}{_BETWEEN}$", re.M)
    return lambda text: line.sub(lambda found: "\t".join(filter(None, found.groups())), text)


def _named_layout(lines: list[str], names: Names) -> Layout:
    rewrite = _without_names(names)
    columns = [named_column(name, unit) for name, unit in names]
    if _mostly_match(_STAMP, lines):
        columns.insert(0, Column(role="time"))
    start = next(row for row, line in enumerate(lines) if _names(line) == names)
    layout = stated_layout([rewrite(line) for line in lines], start, Dialect("\t", "."), columns)
    layout.rewrite, layout.double_spaced = rewrite, True
    return layout


def _stamped_layout(lines: list[str], options: ReadOptions, place: str) -> Layout:
    """A sketch prints decimal points, so a comma separates, unless something else does."""
    printed = "\n".join(_STAMP.sub("", line).strip() for line in lines[-_JUDGED_LINES:])
    mixed = options.decimal != "," and _mixes_separators(lines)
    separators = ";\t" if options.decimal == "," else "," if mixed else ";\t,"
    used = (each for each in separators if 2 * printed.count(each) > printed.count("\n"))
    separator = next(used, SPACES)

    def rewrite(text: str) -> str:
        cells = _STAMP.sub(lambda stamp: stamp[1].replace(" ", "T") + separator, text)
        return _with_commas(cells) if mixed else cells.replace('"', "")

    if separator == ",":
        options = replace(options, decimal=".")
    layout = layout_of([rewrite(line) for line in lines], options, place)
    layout.rewrite = rewrite
    layout.columns[0] = Column(role="time")
    return layout


def read_arduino(source: InputFile, options: ReadOptions) -> Sheet:
    lines = head_lines(source, options.encoding, 300)
    names = _usual_names(lines)
    if names:
        layout = _named_layout(lines, names)
    elif _mostly_match(_STAMP, lines):
        layout = _stamped_layout(lines, options, source.place)
    elif options.decimal != "," and _mixes_separators(lines):
        layout = layout_of([*map(_with_commas, lines)], replace(options, decimal="."), source.place)
        layout.rewrite = _with_commas
    else:
        return read_delimited(source, options)
    return read_table(source, layout, "arduino", options)


READERS.add("Arduino", Reader(_recognises, read_arduino))
