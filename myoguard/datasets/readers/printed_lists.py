"""Samples as a script prints them: `[1, -2, 3]`, `(1, -2, 3)`, `<1,-2,3>` or `b'1,-2,3\\r\\n'`.

The list may stand beside other cells, as in `0.005,"(1, -2, 3)",fist`, and under a single title.
"""

import re
from dataclasses import replace

from myoguard.datasets.readers.base import READERS, Head, Reader
from myoguard.datasets.sheet import InputFile, ReadOptions, Sheet
from myoguard.datasets.text.body import read_table
from myoguard.datasets.text.cells import split
from myoguard.datasets.text.decoding import head_lines
from myoguard.datasets.text.layout import layout_of
from myoguard.datasets.text.preamble import stated_rate

_NUMBER = r"[-+]?\d+(?:\.\d*)?(?:e[-+]?\d+)?"
# One number in round brackets is a spreadsheet's negative number, and no list.
_OPENS = r"\[|<|b'|\((?=[^)\n]*, )"
_CLOSES = r"[\]>)]|(?:\\[rn])*'"
_LIST = re.compile(rf'"?(?:{_OPENS}) *({_NUMBER}(?:[, ]+{_NUMBER})*) *(?:{_CLOSES})"?')
_TUPLE = re.compile(r"^[(\[]([^\n]*[(\[][^\n]*)[)\]],? *$", re.M)
_BETWEEN = re.compile(r"[, ]+")
_JUDGED_LINES = 20


def _is_mostly_lists(line: str) -> bool:
    """A short list beside many plain columns is a label or a remark."""
    listed = sum(len(_BETWEEN.split(values)) for values in _LIST.findall(line))
    return listed > 0 and listed >= len(
        re.findall(r"[^\t,; ]+", _LIST.sub("", _TUPLE.sub(r"\1", line)))
    )


def _recognises(head: Head) -> bool:
    if not any(mark in head.text for mark in "[<('"):
        return False
    lines = head.text.rsplit("\n", _JUDGED_LINES)[1:]
    return 2 * sum(map(_is_mostly_lists, lines)) > len(lines)


def _values_per_cell(line: str, separator: str) -> list[int]:
    """[1, 3, 1] for `0.005,"(1, -2, 3)",fist`."""
    marked = _LIST.sub(lambda found: "\0" * len(_BETWEEN.split(found[1])), line)
    return [max(cell.count("\0"), 1) for cell in marked.split(separator)]


def _title_for_each_value(titles: str, line: str, separator: str) -> str:
    """`time,emg` above a time and a list of two becomes `time,emg 1,emg 2`."""
    cells, counts = split(titles, separator), _values_per_cell(line, separator)
    if len(cells) != len(counts):
        return titles
    return separator.join(
        title if count == 1 else f"{title} {number}"
        for title, count in zip(cells, counts, strict=True)
        for number in range(1, count + 1)
    )


def read_printed_lists(source: InputFile, options: ReadOptions) -> Sheet:
    lines = head_lines(source, options.encoding, 300)
    first = next(row for row, line in enumerate(lines) if _LIST.search(line))
    # A whole line may be a tuple around the list: `(1600000000, [1, -2, 3])`.
    lines = [_TUPLE.sub(r"\1", line) for line in lines]
    beside = _LIST.sub("0", lines[first])
    separator = next((each for each in "\t;, " if each in beside.strip(" ")), ",")

    def rewrite(text: str) -> str:
        return _LIST.sub(lambda found: _BETWEEN.sub(separator, found[1]), _TUPLE.sub(r"\1", text))

    above = [_title_for_each_value(line, lines[first], separator) for line in lines[:first]]
    table = [*above, *map(rewrite, lines[first:])]
    layout = layout_of(table, replace(options, decimal="."), source.place)
    layout.rewrite = rewrite
    sheet = read_table(source, layout, "lists", options)
    sheet.rate_hz = stated_rate(lines[:first])
    return sheet


READERS.add("printed lists", Reader(_recognises, read_printed_lists))
