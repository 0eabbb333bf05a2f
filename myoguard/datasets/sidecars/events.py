"""Events files: a table of onsets in seconds, durations or ends, and labels, as BIDS has it."""

import csv
import math
import re
from unicodedata import normalize

from myoguard.core.errors import InputError
from myoguard.datasets.sheet import Event, InputFile
from myoguard.datasets.sidecars.bids import sidecar
from myoguard.datasets.text.cells import is_gap, number, split
from myoguard.datasets.text.decoding import open_text

_TITLES = {
    "onset": ("onset", "start", "begin", "time"),
    "duration": ("duration",),
    "end": ("end", "stop", "offset"),
    "label": ("gesture", "label", "trial_type", "class", "value", "description", "event"),
    "repetition": ("repetition",),
}


def events_beside(source: InputFile) -> InputFile | None:
    """`x_events.tsv` or `x_events.csv`, for the recording `x.*` or `x_emg.*`, or what BIDS has."""
    stem = source.path.stem.removesuffix("_emg")
    stems = dict.fromkeys([stem, re.sub(r"_recording-[^_]+", "", stem)])
    files = (source.beside(f"{each}_events.{kind}") for each in stems for kind in ("tsv", "csv"))
    return next((file for file in files if file.path.is_file()), sidecar(source, "events"))


def read_events(source: InputFile, encoding: str | None = None) -> list[Event]:
    if not source.path.is_file():
        raise InputError(f"{source.place}: there is no such events file. Check the path.")
    with open_text(source, encoding) as stream:
        lines = stream.read().split("\n")
    events: list[Event] = []
    separator = ""
    where: dict[str, int] = {}
    for line_number, line in enumerate(lines, 1):
        try:
            if not separator:
                separator, where = _header(line)
            elif any(cells := split(line, separator)):
                events += _event({k: cells[i] if i < len(cells) else "" for k, i in where.items()})
        except (ValueError, csv.Error) as error:
            raise InputError(f"{source.place}, line {line_number}: {error}.") from None
    if not separator:
        raise InputError(
            f"{source.place}: no header with the columns of an events file. It needs `onset` "
            "in seconds and `label` (or `trial_type`), and may have `duration` or `end`."
        )
    return events


def _header(line: str) -> tuple[str, dict[str, int]]:
    for separator in "\t;,|":
        titles = [
            re.sub(r"[ _]?[(\[]s[)\]]$|_s$", "", cell.casefold()).replace(" ", "_")
            for cell in split(line, separator)
        ]
        where = {
            field: titles.index(found[0])
            for field, names in _TITLES.items()
            if (found := [name for name in names if name in titles])
        }
        if {"onset", "label"} <= where.keys():
            return separator, where
    return "", {}


def _event(cells: dict[str, str]) -> list[Event]:
    label = normalize("NFC", cells.pop("label"))
    if is_gap(label) or cells["onset"].casefold() == "n/a":
        return []
    values = {}
    for field, cell in cells.items():
        value = number(cell.replace(",", "."), ".")
        if value is not None and math.isfinite(value):
            values[field] = value
        elif field == "onset" or not is_gap(cell):
            raise ValueError(f"the {field} {cell!r} is not a number. Times are in seconds")
    duration = values["end"] - values["onset"] if "end" in values else values.get("duration")
    if duration is not None and duration < 0:
        raise ValueError("the event ends before it starts. Correct its times")
    repetition = int(values["repetition"]) if "repetition" in values else None
    return [Event(values["onset"], duration, label, repetition)]
