"""Parsing a recording's start time.

Each function gives None for a date that is impossible, a placeholder, or open to two readings.
"""

import re
from datetime import UTC, datetime, time, timedelta

UNIX_TIME_S = (1e9, 3e9)
"""From 2001 to 2065. The size of such a number tells its unit."""
EXCEL_EPOCH = datetime(1899, 12, 30)

_YEARS = range(1986, 2100)
_YEAR_FIRST = re.compile(r"(?<!\d)(\d{4})[-/.](\d\d?)[-/.](\d\d?)(?!\d)")
_YEAR_LAST = re.compile(r"(?<!\d)(\d\d?)([-/.])(\d\d?)\2(\d{4})(?!\d)")
_TIME = re.compile(r"(\d\d?):(\d\d?)(?::(\d\d?(?:[.,]\d+)?))? ?([ap]m)?", re.I)


def believable(moment: datetime | None) -> datetime | None:
    """Unset clocks and anonymised files give a year before 1986, or the first instant of a year."""
    if moment is None or moment.year not in _YEARS:
        return None
    return None if (moment.month, moment.day, moment.time()) == (1, 1, time()) else moment


def unix_unit_s(stamp: float) -> float | None:
    """The seconds per unit of a Unix time, or None if the number is none."""
    low, high = UNIX_TIME_S
    return next((unit for unit in (1.0, 1e-3, 1e-6, 1e-9) if low <= stamp * unit <= high), None)


def from_unix(stamp: float) -> datetime | None:
    unit_s = unix_unit_s(stamp)
    return datetime.fromtimestamp(stamp * unit_s, UTC) if unit_s else None


def from_days(days: float, epoch: datetime) -> datetime | None:
    """From a serial date, as Excel and MATLAB count them."""
    try:
        return believable(epoch + timedelta(milliseconds=round(days * 86_400_000)))
    except (ValueError, OverflowError):
        return None


def from_parts(year: float, month: float, day: float, *clock: float) -> datetime | None:
    """`clock` is the hour, minute and second, or the first of them."""
    try:
        seconds = sum(part * scale for part, scale in zip(clock, (3600, 60, 1), strict=False))
        return believable(datetime(int(year), int(month), int(day)) + timedelta(seconds=seconds))
    except (ValueError, OverflowError):
        return None


def from_text(text: str) -> datetime | None:
    """From a date and a time of day. `01/02/2025` gives None, as either may be the month."""
    try:
        return believable(datetime.fromisoformat(text.strip())) if ":" in text else None
    except ValueError:
        pass
    if date := _YEAR_FIRST.search(text):
        year, month, day = map(int, date.groups())
    elif date := _YEAR_LAST.search(text):
        day, month, year = int(date[1]), int(date[3]), int(date[4])
        if month > 12:
            day, month = month, day
        elif day <= 12 and day != month and date[2] != ".":
            return None
    else:
        return None
    clock = _TIME.search(text.replace(date[0], " "))
    if not clock:
        return None
    hour = int(clock[1])
    if clock[4]:
        hour = hour % 12 + 12 * (clock[4].casefold() == "pm")
    second = float((clock[3] or "0").replace(",", "."))
    return from_parts(year, month, day, hour, int(clock[2]), second)
