"""Classifying a column by its values."""

import re
from collections import Counter
from collections.abc import Collection

import numpy as np

from myoguard.datasets.columns.titles import VOLTS
from myoguard.datasets.sheet import Column, ReadOptions, Role, Sheet, title

_FEWEST_ROWS = 8
_FIRST_ROWS = 1000
_VALUES_LOOKED_AT = 2_000_000
_SHORTEST_MEAN_RUN = 20
_LARGEST_LABEL = 999
_MOST_GESTURES = 100
# Beyond a converter of 24 bits: a date such as 20250102, a time stamp or a serial number.
_SMALLEST_ID = 2**24 + 1
_CHECKSUM = re.compile(r"\*[0-9A-Fa-f]{2}$")  # as NMEA ends a line
_NUMBER_IN_TEXT = re.compile(r"0x[0-9A-Fa-f]{1,8}|-?[0-9]+(?:\.[0-9]+)?")
_SETTINGS = ("fs", "rate", "gain", "low", "high", "lower", "upper", "baseline")


def judge_by_values(sheet: Sheet, asked: Collection[int], options: ReadOptions) -> None:
    """Gives a role to the columns that cannot be EMG, in place, and notes each as a guess."""
    columns = sheet.columns
    last = len(columns) - 1
    for index, column in enumerate(columns):
        # `TS` or `sample` may name a signal just as well.
        doubtful = column.role in ("time", "counter") and column.words is None and not column.unit
        if doubtful and _wanders(sheet.take([index])[:_FIRST_ROWS][:, 0]):
            column.role = "unknown"
    find_labels = options.label_column is None and last > 0
    find_labels = find_labels and all(column.role != "label" for column in columns)
    signals = _plain_signals(sheet)
    families = {_family(columns[index]) for index in signals} - {""}
    signals_are_numbered = len(signals) > 1 and len(families) == 1
    for index in dict.fromkeys([*range(min(2, last)), *range(last, -1, -1)]):
        column = columns[index]
        if column.role != "unknown" or index in asked or index in signals:
            continue
        if column.words is not None:
            if find_labels and index in (0, 1, last) and _are_gestures(column):
                column.role, find_labels = "label", False
                _guess_labels(sheet, index, warn=False)
            continue
        # A dead electrode may look like anything, so a channel among its fellows stays one.
        if column.unit in VOLTS or (_family(column) in families and index not in (0, 1, last)):
            continue
        values = sheet.take([index])[: _VALUES_LOOKED_AT // len(columns)][:, 0]
        values = values[np.isfinite(values)]
        at_edge = not column.name and index in (0, last)
        outside = not signals or not min(signals) < index < max(signals)
        column.role = _climbing_role(values) if column.name or outside else "unknown"
        if column.role == "unknown" and find_labels and at_edge and _look_like_labels(values):
            # Rows of several samples leave a column over, even in a file of one gesture.
            if np.ptp(values) or len(columns) % (options.samples_per_row or 1) == 1:
                column.role, find_labels = "label", False
                _guess_labels(sheet, index, warn=True)
            elif index == last and not asked:
                sheet.guess(
                    "the last column never changes and is taken for a flat channel; "
                    "if it holds the label, give --label-column last",
                    warn=True,
                )
            continue
        alone = _family(column) not in families if column.name else outside and not at_edge
        # A dead electrode never changes either, but it is not titled like a setting.
        odd_title = signals_are_numbered and bool(re.fullmatch(r"\D+", column.name))
        setting = odd_title or column.name.casefold() in _SETTINGS
        beside_signals = _are_states(values) or (setting and _is_constant(values))
        if column.role == "unknown" and (
            _are_ids(values) or (alone and signals and beside_signals)
        ):
            column.role = "other"
        if column.role != "unknown" and not asked:
            kind = {"time": "the time", "counter": "a counter"}.get(column.role, "an ID or a state")
            sheet.guess(
                f"{title(columns, index)} is taken for {kind} by its values, not for EMG; "
                "--channels overrides this"
            )


def hides_signal(column: Column) -> bool:
    """Whether a column of text is one pattern around a number that goes up and down: `EMG: 512`."""
    words = [_CHECKSUM.sub("#", word) for word in list(column.words or ())[:_FIRST_ROWS]]
    patterns = Counter(_NUMBER_IN_TEXT.sub("0", word) for word in words)
    if len(words) <= 2 * _FEWEST_ROWS or max(patterns.values()) < 0.9 * len(words):
        return False
    last = [found[-1] for word in words if (found := _NUMBER_IN_TEXT.findall(word))]
    return _wanders(np.array([int(n, 16) if "x" in n else float(n) for n in last], float))


def _guess_labels(sheet: Sheet, index: int, warn: bool) -> None:
    sheet.guess(
        f"column {index + 1} is taken for labels; say so with --label-column {index + 1}, "
        "or give --label-column none",
        warn=warn,
    )


def _family(column: Column) -> str:
    """`ch` for each of `ch1`, `ch2` and `ch3`."""
    return re.sub(r"[\W\d_]", "", column.name.casefold())


def _plain_signals(sheet: Sheet) -> set[int]:
    """The columns that say they are EMG, or whose first rows already go up and down."""
    columns = sheet.columns
    signals = {index for index, column in enumerate(columns) if column.role in ("emg", "mmg")}
    open_ = [i for i, each in enumerate(columns) if each.role == "unknown" and each.words is None]
    for rate_hz in {columns[index].rate_hz for index in open_}:
        group = [index for index in open_ if columns[index].rate_hz == rate_hz]
        steps = np.diff(sheet.take(group)[:_FIRST_ROWS], axis=0)
        lively = (steps < 0).sum(axis=0) > 0.2 * len(steps)
        signals.update(np.array(group)[lively].tolist())
    return signals


def _climbing_role(values: np.ndarray) -> Role:
    """`counter` or `time` for a column that only climbs, evenly; no signal does."""
    if len(values) < _FEWEST_ROWS:
        return "unknown"
    steps = np.diff(values)
    by_one = np.mean(steps == 1)
    by_packet = by_one > 0.2 and np.mean(steps < 0) < 0.02 and np.mean(steps == 0) + by_one > 0.95
    if _are_whole(values) and (by_one > 0.85 or (by_packet and (steps < 0).any())):
        return "counter"
    if (steps >= 0).all() and np.mean(steps > 0) > 0.2 and np.ptp(values[len(values) // 2 :]):
        return "time"
    # Stamps that come in long bursts.
    if (steps >= 0).all() and np.count_nonzero(steps) >= 20 and not _look_like_labels(values):
        return "time"
    return "unknown"


def _wanders(values: np.ndarray) -> bool:
    """Up and down over many values, as no clock or counter goes."""
    return len(np.unique(values)) > 2 * _FEWEST_ROWS and bool(np.mean(np.diff(values) < 0) > 0.25)


def _are_whole(values: np.ndarray) -> bool:
    return bool(len(values)) and bool((values == np.round(values)).all())


def _is_constant(values: np.ndarray) -> bool:
    return len(values) >= _FEWEST_ROWS and not np.ptp(values)


def _hold_long(values: np.ndarray) -> bool:
    lengths = np.diff(np.flatnonzero(np.diff(values, prepend=np.nan, append=np.nan)))
    return bool(min(lengths.mean(), np.median(lengths)) >= _SHORTEST_MEAN_RUN)


def _look_like_labels(values: np.ndarray) -> bool:
    """Small whole numbers that each hold for a long while."""
    small = _are_whole(values) and values.min() >= -1 and values.max() <= _LARGEST_LABEL
    return bool(small) and _hold_long(values)


def _are_states(values: np.ndarray) -> bool:
    """Such as a phase, a repetition or the number of a window."""
    if not (_are_whole(values) and np.ptp(values) and _hold_long(values)):
        return False
    steps = np.diff(values)
    return bool(np.abs(values).max() <= _MOST_GESTURES or np.isin(steps, (0, 1)).all())


def _are_ids(values: np.ndarray) -> bool:
    return len(values) >= _FEWEST_ROWS and values.min() >= _SMALLEST_ID and _hold_long(values)


def _are_gestures(column: Column) -> bool:
    """Whether an untitled column of text holds a few words, and not dates or punctuation."""
    words = column.words or ()
    wordy = any(re.search(r"[^\W\d]", word) for word in words)
    return wordy and not column.name and len(words) <= _MOST_GESTURES
