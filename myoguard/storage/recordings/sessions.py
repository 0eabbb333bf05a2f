"""The order in time of a subject's sessions, as far as recorded times or names tell it."""

import re
from collections.abc import Iterable, Mapping, Sequence
from datetime import UTC, datetime
from typing import NamedTuple

from myoguard.core.ordering import natural

_WORDS_IN_ORDER = (
    ("pre", "mid", "post"),
    ("before", "during", "after"),
    ("train", "training", "validation", "test", "testing"),
    ("morning", "noon", "afternoon", "evening"),
)
_NUMBER = re.compile(r"[0-9]{1,18}")
_LIKE_A_DATE = re.compile(r"[0-9][-./_ ][0-9]|[0-9]{6}")
_YEAR_FIRST = re.compile(r"(?<![0-9])(19|20)[0-9]{2}[-./_ ]?(0?[1-9]|1[0-2])([-./_ ]|[0-3][0-9]|$)")
_NOT_A_COUNT = re.compile(
    r"[0-9] ?[ap]m\b|[0-9][-_ ]?(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)", re.IGNORECASE
)
"""A time of day, or a date with its month's name."""
_DECIMALS = re.compile(r"(?<![0-9.])[0-9]+[.,]([0-9]+)(?![0-9.])")

TIMES_AGAINST_NAMES = "their recorded times, which go against their names"


class SessionOrder(NamedTuple):
    names: list[str]
    source: str | None
    """What told the order, in words. None if nothing did: the names are then merely sorted."""


def recorded_time(notes: Mapping[str, object]) -> datetime | None:
    """When a recording began, if its notes say. A time without a zone is taken as UTC."""
    try:
        time = datetime.fromisoformat(str(notes["started"]))
    except (KeyError, ValueError):
        return None
    return time if time.tzinfo else time.replace(tzinfo=UTC)


def session_order(times: Mapping[str, Iterable[datetime | None]]) -> SessionOrder:
    """From each session's name and the `recorded_time` of each of its recordings."""
    names = sorted(times, key=natural)
    if len(names) < 2:
        return SessionOrder(names, "there being one")
    starts = {name: min(filter(None, times[name]), default=None) for name in names}
    known = {name: start for name, start in starts.items() if start}
    by_names = sorted(names, key=_numbers) if _are_numbered(names) else by_words(names)
    if len(set(known.values())) == len(names):
        by_times = sorted(names, key=known.__getitem__)
        agree = by_names in (None, by_times)
        return SessionOrder(by_times, "their recorded times" if agree else TIMES_AGAINST_NAMES)
    return SessionOrder(by_names, "their names") if by_names else SessionOrder(names, None)


def by_words(names: Sequence[str]) -> list[str] | None:
    """The names in order, if they are words such as `pre` and `post`."""
    return next(filter(None, (_ranked(names, words) for words in _WORDS_IN_ORDER)), None)


def _numbers(name: str) -> list[int]:
    return [int(number) for number in _NUMBER.findall(name)]


def _are_numbered(names: Sequence[str]) -> bool:
    """Whether the names differ in numbers alone, as `day2` and `day10` do.

    A date counts only if its year comes first, or if it differs in a single short number:
    `01-02-2024` may lie before or after `02-01-2024`.
    """
    patterns = {_NUMBER.sub("#", name.casefold()) for name in names}
    numbers = [_numbers(name) for name in names]
    if len(patterns) > 1 or len({tuple(each) for each in numbers}) < len(names):
        return False
    # As whole numbers, the 5 of `0.5h` would come before the 25 of `0.25h`.
    decimal_places = {len(digits) for name in names for digits in _DECIMALS.findall(name)}
    if len(decimal_places) > 1 or any(map(_NOT_A_COUNT.search, names)):
        return False
    if not any(map(_LIKE_A_DATE.search, names)) or all(map(_YEAR_FIRST.search, names)):
        return True
    varying = [place for place in zip(*numbers, strict=True) if len(set(place)) > 1]
    return len(varying) == 1 and max(varying[0]) < 10_000


def _ranked(names: Sequence[str], words: Sequence[str]) -> list[str] | None:
    """The names in order, if each is one of `words`, perhaps with a number after it."""
    ranks = {}
    for name in names:
        found = re.fullmatch(r"([a-z]+)[-_ ]?([0-9]{0,4})", name.casefold())
        if not found or found[1] not in words:
            return None
        ranks[name] = words.index(found[1]), int(found[2] or 0)
    # `pre1`, `post1`, `pre2` may as well run pair by pair.
    numbered_words = {word for word, number in ranks.values() if number}
    if len(numbered_words) > 1 or len(set(ranks.values())) < len(names):
        return None
    return sorted(names, key=ranks.__getitem__)
