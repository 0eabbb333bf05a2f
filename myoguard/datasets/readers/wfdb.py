"""PhysioNet's WFDB records, by their header file."""

import re
from collections.abc import Iterator
from functools import lru_cache
from itertools import chain, repeat
from pathlib import Path

from myoguard.core.errors import InputError
from myoguard.datasets.clocks.start_times import believable
from myoguard.datasets.columns.titles import named_column
from myoguard.datasets.readers.base import READERS, Head, Reader, library
from myoguard.datasets.sheet import Event, InputFile, ReadOptions, Sheet, stack_vectors

# The record's line, and then a signal's file or, if the name ends in a count, a segment.
_HEADER = re.compile(
    r"(?:#.*\n|\s)*[\w-]+(?P<segments>/\d+)?[ \t]+\d+(?P<rate>[ \t]+\S.*)?\s*\n(?:#.*\n|\s)*"
    r"(?(segments)[\w~-]+|[\w-]+\.[a-z]\w*)[ \t]+\d+"
)
_MICRO = re.compile(rb"\S+\s+\S+\s+\S+/(\xb5|\xc2\xb5|\xce\xbc)")


def _recognises(head: Head) -> bool:
    return bool(_HEADER.match(head.text[:2000]))


def read_wfdb(source: InputFile, options: ReadOptions) -> Sheet:
    if source.path.suffix != ".hea":
        raise InputError(f"{source.place}: a WFDB header's name must end in .hea. Rename it.")
    try:
        record = library("wfdb", source).rdrecord(
            str(source.path.absolute().with_suffix("")), smooth_frames=False
        )
    except FileNotFoundError:
        raise InputError(
            f"{source.place}: a signal file that this header names is missing. "
            "Put it in the same folder."
        ) from None
    # WFDB assumes 250 Hz for a header without a rate; that would be a guess.
    stated = _HEADER.match(source.path.read_text("latin-1").lower())
    columns = []
    for name, prefix, unit, per_frame in zip(
        record.sig_name, _prefixes(source.path), record.units, record.samps_per_frame, strict=False
    ):
        columns.append(named_column(name or "", prefix + (unit or "")))
        columns[-1].rate_hz = float(record.fs * per_frame) if stated and stated["rate"] else None
    take = stack_vectors(record.e_p_signal.__getitem__)
    events = _annotations(source, record.fs)
    return Sheet("wfdb", columns, take, events=events, started=believable(record.base_datetime))


def _lines(header: Path) -> list[bytes]:
    """Without comments."""
    return [line for line in header.read_bytes().splitlines() if line.strip()[:1] not in b"#"]


def _segments(header: Path) -> list[Path]:
    """The headers of a record's segments; none if it is in one piece."""
    first, *others = _lines(header) or [b""]
    names = [line.split()[0].decode("latin-1") for line in others if re.match(rb"\S+/\d", first)]
    return [header.with_name(f"{name}.hea") for name in names if re.fullmatch(r"[\w-]+", name)]


def _prefixes(header: Path) -> Iterator[str]:
    """Each signal's µ, or nothing. The library drops that letter, which would make µV into V."""
    lines = _lines(next(iter(_segments(header)), header))[1:]
    return chain(("µ" if _MICRO.match(line) else "" for line in lines), repeat(""))


def _annotations(source: InputFile, rate_hz: float) -> list[Event]:
    """Those of the record's `.atr` file that have a text."""
    if not source.path.with_suffix(".atr").is_file():
        return []
    notes = library("wfdb", source).rdann(str(source.path.absolute().with_suffix("")), "atr")
    texts = (text.strip("\0 ") for text in notes.aux_note)
    seconds = notes.sample / (notes.fs or rate_hz)
    return [Event(float(at), None, text) for at, text in zip(seconds, texts, strict=True) if text]


@lru_cache(8)
def _wholes(folder: Path, changed: int) -> dict[Path, Path]:
    """The record of which each header in the folder is a segment, as of the time `changed`."""
    headers = (each for each in folder.glob("*.hea") if each.is_file())
    return {segment: header for header in headers for segment in _segments(header)}


def _whole_of(source: InputFile) -> InputFile | None:
    if source.path.suffix != ".hea":
        return None
    whole = _wholes(source.path.parent, source.path.parent.stat().st_mtime_ns).get(source.path)
    return source.beside(whole.name) if whole else None


READERS.add("WFDB", Reader(_recognises, read_wfdb, better_copy=_whole_of))
