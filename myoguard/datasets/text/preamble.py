"""Parsing the rate, unit and start time from the lines above a table."""

import re
from datetime import datetime

from myoguard.datasets.clocks.start_times import from_text
from myoguard.datasets.clocks.timing import rate_of_interval
from myoguard.datasets.columns.titles import is_other_signal, is_unit, plain_unit
from myoguard.datasets.sheet import SECONDS

_RATE = re.compile(
    r"(?:\bsampl(?:e|ing)[ _]?(?:rate|freq(?:uency)?)|^\W*(?:fs|srate|rate|frequency))"
    r"[ _]*[(\[]?(?P<titled_unit>k?hz)?[)\]]?[\s\"':=,;]+"
    r"(?P<digits>\d{1,3}[ '\xa0\u202f]\d{3}\b|\d+(?:[.,]\d+)?(?:e[-+]?\d+)?)"
    r" *(?:(?P<band>(?:-|\u2013|to) *\d)|(?P<unit>[^\W\d]+))?",
    re.I,
)
_RATE_IN_SENTENCE = re.compile(
    r"\b(?:sampl(?:e|ing)[ _]?(?:rate|freq(?:uency)?)(?: +(?:is|was|of|set|to|at|fixed))+"
    r"|(?:sampled|recorded|acquired|digiti[sz]ed) (?:at|with)(?: a (?:rate|frequency) of)?) +"
    r"(?P<titled_unit>)(?P<band>)(?P<digits>\d+(?:[.,]\d+)?) *(?P<unit>k?hz|samples?)\b",
    re.I,
)
_PER_SECOND = {"khz": 1e3, "k": 1e3, "ks": 1e3, "ksps": 1e3, "ksa": 1e3, "mhz": 1e6}
_OTHER_DEVICE = re.compile(r"\b(video|camera|mocap|kinematics?|audio)\b", re.I)
_UNIT = re.compile(r"^\W*units?[\s\"':=,;]+(\w+)\W*$", re.I)
_START = re.compile(
    r"\W*(?:(?:recording|recorded|measurement|start(?:ed)?|date|time|on|at)[ _/]?)+[\"':=,;\t]",
    re.I,
)


def stated_rate(lines: list[str]) -> float | None:
    """The rate in a title line such as `Sampling rate: 2 kHz`, if all such lines agree."""
    rates = {rate for line in lines if (rate := _rate_in(line)) is not None}
    return rates.pop() if len(rates) == 1 else None


def _rate_in(line: str) -> float | None:
    """None also for a filter's band, as in `Frequency: 20-450 Hz`, or another signal's rate."""
    found = _RATE.search(line) or _RATE_IN_SENTENCE.search(line)
    if not found or found["band"]:
        return None
    whose = re.split(r"[,;\t]|\. ", line[: found.start()])[-1]
    if "emg" not in whose.casefold() and (is_other_signal(whose) or _OTHER_DEVICE.search(whose)):
        return None
    unit = found["titled_unit"] or found["unit"] or ""
    # `0.5 ms` is the interval, whatever it is called; `2000 S/s` is a rate.
    if plain_unit(unit) in ("ms", "µs"):
        return interval_rate(found["digits"], unit)
    scale = _PER_SECOND.get(unit.casefold(), 1)
    digits = re.sub(r"[\s']", "", found["digits"])
    if scale == 1 and re.fullmatch(r"\d{1,2}[.,]\d{3}", digits):
        digits = re.sub(r"\D", "", digits)
    return float(digits.replace(",", ".")) * scale


def interval_rate(interval: str, unit: str = "s") -> float | None:
    """The rate for a printed sampling interval, such as `0,5` in `msec`."""
    found = re.fullmatch(r"\d*[.,]?(\d*)(?:e([-+]?\d{1,2}))?", interval, re.I)
    scale = SECONDS.get(plain_unit(unit))
    if not (found and scale and re.match(r"[0.,]*[1-9]", interval)):
        return None
    last_digit = 10.0 ** (int(found[2] or 0) - len(found[1]))
    return rate_of_interval(float(interval.replace(",", ".")) * scale, last_digit * scale)


def stated_unit(lines: list[str]) -> str:
    units = (found[1] for found in map(_UNIT.search, lines) if found and is_unit(found[1]))
    return plain_unit(next(units, ""))


def stated_start(lines: list[str]) -> datetime | None:
    """From lines such as `Recorded on: 2025-01-02 09:00`, or `Date` and `Time` in two lines."""
    return from_text(" ".join(line[key.end() :] for line in lines if (key := _START.match(line))))
