"""EDF and BDF with their annotations, alone or in a BIDS-EMG data set."""

import math
import re
import warnings
from datetime import datetime

import numpy as np

from myoguard.core.errors import InputError
from myoguard.datasets.clocks.start_times import from_parts
from myoguard.datasets.columns.titles import named_column
from myoguard.datasets.readers.base import READERS, Head, Reader, cut_short, library
from myoguard.datasets.sheet import Event, InputFile, ReadOptions, Sheet, stack_vectors
from myoguard.datasets.sidecars.bids import apply_sidecars

_BLOCK = 256
_BDF = b"\xffBIOSEMI"
_BEFORE_SAMPLE_COUNTS = 216


def _recognises(head: Head) -> bool:
    dated = re.search(rb"\d\d\D\d\d\D\w\w\d\d\D\d\d", head.raw[150:200])
    return head.raw.startswith(_BDF) or (head.raw.startswith(b"0       ") and bool(dated))


def _check_header(source: InputFile) -> bytes:
    """The fixed part of the header, once the sizes that it states fit the file."""

    def refuse(cause: str) -> InputError:
        return InputError(f"{source.place}: malformed EDF: {cause}. Export the recording again.")

    with source.path.open("rb") as file:
        fixed = file.read(_BLOCK)
        date = re.search(rb"\d\d\.\d\d\.\d{4}\.\d\d\.\d\d", fixed)
        if date and date.start() != 168:
            raise refuse(
                f"the header is misaligned: its start date is at byte {date.start()} instead of "
                "168, which shifts every field after it"
            )
        try:
            size, records, signals = int(fixed[184:192]), int(fixed[236:244]), int(fixed[252:256])
            if signals < 1 or size != _BLOCK * (signals + 1):
                raise refuse(f"a header of {size} bytes does not fit its {signals} signals")
            if not 0 <= float(fixed[244:252]) < math.inf:
                raise refuse("its data records have no valid duration")
            file.seek(_BLOCK + signals * _BEFORE_SAMPLE_COUNTS)
            per_record = sum(int(file.read(8)) for _ in range(signals))
        except ValueError as error:
            if isinstance(error, InputError):
                raise
            if not file.read(1):
                raise cut_short(source, "EDF") from None
            raise refuse("the header has text where a count belongs") from None
    promised = size + records * per_record * (3 if fixed.startswith(_BDF) else 2)
    if source.path.stat().st_size < promised:
        raise cut_short(source, "EDF", promised)
    return fixed


def _start(fixed: bytes) -> datetime | None:
    """EDF+ writes `Startdate X` where the date is withheld. Two-digit years start with 1985."""
    found = re.fullmatch(rb"(\d\d)\D(\d\d)\D(\d\d)(\d\d)\D(\d\d)\D(\d\d)", fixed[168:184])
    if not found or fixed[88:].startswith(b"Startdate X"):
        return None
    day, month, year, *clock = map(int, found.groups())
    return from_parts(year + (1900 if year >= 85 else 2000), month, day, *clock)


def _without_pauses(events: list[Event], content: bytes, record_s: float) -> list[Event]:
    """The events in the time of the joined data records. Each record says when it began."""
    count, size = int(content[252:256]), 3 if content.startswith(_BDF) else 2
    at, labels = _BLOCK + count * _BEFORE_SAMPLE_COUNTS, content[_BLOCK : _BLOCK + 16 * count]
    edges = size * np.cumsum(
        [0, *(int(content[at + 8 * n : at + 8 * n + 8]) for n in range(count))]
    )
    own = next(n for n in range(count) if b"Annotations" in labels[16 * n : 16 * n + 16])
    records = range(_BLOCK * (count + 1) + edges[own], len(content), edges[-1])
    begun = np.array([float(content[start : content.index(b"\x14", start)]) for start in records])

    def joined(seconds: float) -> float:
        record = max(int(np.searchsorted(begun - begun[0], seconds, "right")) - 1, 0)
        return float(record * record_s + min(seconds - (begun[record] - begun[0]), record_s))

    return [
        Event(joined(onset), length and joined(onset + length) - joined(onset), label)
        for onset, length, label, _ in events
        # One that lies wholly in a pause marks no sample.
        if not length or joined(onset + length) > joined(onset)
    ]


def read_edf(source: InputFile, options: ReadOptions) -> Sheet:
    fixed = _check_header(source)
    kind = "bdf" if fixed.startswith(_BDF) else "edf"
    read = getattr(library("edfio", source), f"read_{kind}")
    with warnings.catch_warnings(record=True, action="always") as caught:
        # From bytes, so that no memory map keeps the file open.
        file = read(content := source.path.read_bytes(), header_encoding="latin-1")
        events = [Event(each.onset, each.duration, each.text) for each in file.annotations]
    signals = file.signals
    columns = [named_column(signal.label, signal.physical_dimension) for signal in signals]
    for column, signal in zip(columns, signals, strict=True):
        column.rate_hz = signal.sampling_frequency

    def values(index: int) -> np.ndarray:
        # BioSemi's triggers are the low 16 bits. The others tell the amplifier's state.
        is_status = kind == "bdf" and signals[index].label.casefold() == "status"
        return signals[index].digital & 0xFFFF if is_status else signals[index].data

    sheet = Sheet(kind, columns, stack_vectors(values), events=events)
    sheet.warnings += [str(each.message) for each in caught or ()]
    if fixed[195:197] == b"+D" and not file.is_continuous:
        sheet.events = _without_pauses(events, content, file.data_record_duration)
        sheet.warnings.append(
            "uneven time steps: the recording has pauses (EDF+D); its parts are joined"
        )
    sheet.started = _start(fixed)
    apply_sidecars(sheet, source)
    return sheet


READERS.add("EDF", Reader(_recognises, read_edf))
