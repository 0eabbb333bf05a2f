"""Deciding which columns are EMG, from each column's kind, its title and its neighbours.

A faulty electrode can look like a flag or a slow sensor, and must stay a channel. So a column
that is titled like the EMG columns, or is untitled and may be a signal, is at most warned of.
"""

from collections.abc import Collection

import numpy as np

from myoguard.datasets.clocks.timing import timing
from myoguard.datasets.columns import kinds
from myoguard.datasets.columns.copies import find_copies
from myoguard.datasets.columns.kinds import Profile, profile
from myoguard.datasets.columns.titles import VOLTS, family
from myoguard.datasets.sheet import ReadOptions, Role, Sheet, list_titles

_SHORT_LOOK, _LONG_LOOK_VALUES = 20_000, 2_000_000
_MOST_GESTURES = 100
_SETTINGS = ("fs", "rate", "gain", "low", "high", "lower", "upper", "baseline")
# A serial log for PLX-DAQ starts each line with DATA.
_LINE_TAGS = (["DATA"], ["EMG"])
_CALLED = {
    "constant": "a constant",
    "flag": "a flag or a state",
    "sparse": "a slower sensor",
    "slow": "a slow sensor, such as an angle or a force",
    "envelope": "an envelope",
}


def judge_by_values(sheet: Sheet, asked: Collection[int], options: ReadOptions) -> None:
    """Gives a role to the columns that are no EMG, in place, and notes each as a guess."""
    columns = sheet.columns
    for index, column in enumerate(columns):
        # `TS` or `sample` may name a signal just as well.
        doubtful = column.role in ("time", "counter") and column.words is None and not column.unit
        if doubtful and kinds.wanders(sheet.take([index])[:1000][:, 0]):
            column.role = "unknown"
        if column.words in _LINE_TAGS and not index and options.label_column is None:
            column.role = "other"
    looks = _first_rows(sheet, asked)
    _find_clocks(sheet, looks, quiet=bool(asked))
    rate_hz = options.rate_hz or sheet.rate_hz or _clock_rate(sheet) or 1000
    found = {}
    for index, values in looks.items():
        if columns[index].role in ("unknown", "emg") and (
            columns[index].name or _is_open(sheet, index)
        ):
            found[index] = profile(values, columns[index].rate_hz or rate_hz)
            if found[index].kind in ("constant", "flag"):
                values = sheet.take([index])[: _LONG_LOOK_VALUES // len(columns)][:, 0]
                found[index] = profile(values, rate_hz)
    _find_labels(sheet, found, options)
    if not (asked or options.samples_per_row):
        copies, alike = find_copies(columns, found)
        _doubt(sheet, alike, "a scaled or filtered copy of another column")
        _leave_out(sheet, copies, "calculated from another column", warn=True)
        _judge_odd_columns(sheet, {i: each for i, each in found.items() if i not in copies})


def _is_open(sheet: Sheet, index: int) -> bool:
    return sheet.columns[index].role == "unknown"


def _first_rows(sheet: Sheet, asked: Collection[int]) -> dict[int, np.ndarray]:
    columns = sheet.columns
    looks: dict[int, np.ndarray] = {}
    open_ = [i for i, each in enumerate(columns) if each.role in ("unknown", "emg")]
    open_ = [index for index in open_ if columns[index].words is None and index not in asked]
    for rate_hz in {columns[index].rate_hz for index in open_}:
        group = [index for index in open_ if columns[index].rate_hz == rate_hz]
        rows = min(_SHORT_LOOK, _LONG_LOOK_VALUES // len(columns))
        looks.update(zip(group, sheet.take(group)[:rows].T, strict=True))
    return dict(sorted(looks.items()))


def _clock_rate(sheet: Sheet) -> float | None:
    clocks = [(i, column.unit) for i, column in enumerate(sheet.columns) if column.role == "time"]
    rates = (timing(sheet.take([i])[:_SHORT_LOOK], unit).rate_hz for i, unit in clocks)
    return next(filter(None, rates), None)


def _leave_out(sheet: Sheet, indices: list[int], what: str, warn: bool = False) -> None:
    for index in indices:
        sheet.columns[index].role = "other"
    if indices:
        names = list_titles(sheet.columns, indices)
        sheet.guess(f"left out as {what}: {names}; --channels overrides this", warn)


def _find_clocks(sheet: Sheet, looks: dict[int, np.ndarray], quiet: bool) -> None:
    """Times and counters, and the hours, minutes and seconds before a fraction of a second."""
    columns, lively = sheet.columns, any(kinds.wanders(each[:1000]) for each in looks.values())
    for index, column in looks.items():
        stated = columns[index].role == "emg" and (columns[index].name or not lively)
        values = column[np.isfinite(column)]
        if stated or columns[index].unit in VOLTS or not (kind := kinds.climbing_kind(values)):
            continue
        parts: list[int] = []
        if kind == "sawtooth" or values.max() < 60:
            for part in range(index - 1, index - 4, -1):
                held = part in looks and kinds.are_whole(looks[part]) and _is_open(sheet, part)
                if not (held and looks[part].min() >= 0 and looks[part].max() < 60):
                    break
                if np.mean(np.diff(looks[part]) == 0) < 0.75:
                    break
                parts.insert(0, part)
        if len(parts) < 2 or not any(looks[part].any() for part in parts):
            parts = []
        role: Role = (
            "other" if parts or kind == "sawtooth" else "time" if kind == "time" else "counter"
        )
        if not quiet:
            _leave_out(sheet, [*parts, index], "a counter" if role == "counter" else "a clock")
        for each in (*parts, index):
            columns[each].role = role


def _find_labels(sheet: Sheet, found: dict[int, Profile], options: ReadOptions) -> None:
    """A few words, or untitled small whole numbers, at the table's edge. They leave `found`."""
    columns, last = sheet.columns, len(sheet.columns) - 1
    wanted = options.label_column is None and all(each.role != "label" for each in columns)
    for index in dict.fromkeys([0, min(1, last), last]) if last else ():
        column = columns[index]
        if column.words is not None:
            wordy = any(c.isalpha() for word in column.words for c in word)
            fits = wordy and len(column.words) <= _MOST_GESTURES
            if fits and column.name:
                codes = sheet.take([index])[:_LONG_LOOK_VALUES][:, 0]
                fits = len(column.words) > 1 and kinds.hold_long(codes[np.isfinite(codes)])
        else:
            fits = index in found and index in (0, last) and not column.name
            fits = fits and kinds.look_like_labels(found[index].values)
            # Rows of several samples leave a column over, even in a file of one gesture.
            over = len(columns) % (options.samples_per_row or 1) == 1
            fits = fits and (found[index].kind != "constant" or over)
        if not (fits and column.role == "unknown"):
            continue
        if wanted or (options.label_column or "").casefold() == "none":
            found.pop(index, None)
        if wanted:
            column.role, wanted = "label", False
            sheet.guess(
                f"column {index + 1} is taken for labels; say so with --label-column {index + 1}, "
                "or give --label-column none",
                warn=column.words is None or bool(column.name),
            )


def _judge_odd_columns(sheet: Sheet, found: dict[int, Profile]) -> None:
    """Leaves out, or warns of, the columns whose kind differs clearly from that of the EMG."""
    columns = sheet.columns
    raw = [each for each in found.values() if each.kind == "raw"]
    odd = {index for index, each in found.items() if _is_odd(each, list(found.values()))}
    fellows = [i for i, each in enumerate(columns) if each.role in ("unknown", "emg", "mmg")]
    fellows = [index for index in fellows if index not in odd and columns[index].words is None]
    families = {family(columns[index]) for index in fellows}
    doubts: dict[kinds.Kind, list[int]] = {}
    drops: dict[kinds.Kind, list[int]] = {}
    for index in sorted(odd):
        column, (kind, values) = columns[index], found[index]
        is_id = len(values) and values.min() > kinds.LARGEST_SAMPLE
        if not fellows:
            stays = not is_id
        elif column.role == "emg":
            stays = kind != "flag" or not np.isin(values, (0, 1)).all()
            stays = stays or family(column) in families
        elif column.name:
            stays = bool(family(column)) and family(column) in families
        else:
            stays = min(fellows) < index < max(fellows) and not is_id
        if kind == "constant" and not (stays or is_id):
            # A dead electrode stands beside the others, and is not titled like a setting.
            between = range(min(index, *fellows), max(index, *fellows))
            apart = any(i not in found and i not in fellows for i in between)
            numbered = len(fellows) > 1 and len(families) == 1 and all(families)
            setting = column.name.casefold() in _SETTINGS or (numbered and not family(column))
            stays = column.unit in VOLTS or not (setting or (apart and not column.name))
        elif kind in ("slow", "envelope"):
            stays = stays or not column.name or _may_be_electrode(found[index], raw)
        elif kind == "sparse" and not column.name:  # such a sensor has three axes
            stays = stays or sum(each.kind == kind for each in found.values()) < 3
        expected = column.role == "emg" or (
            kind == "constant" and family(column) in families - {""}
        )
        if not stays:
            drops.setdefault(kind, []).append(index)
        elif fellows and not expected:
            doubts.setdefault(kind, []).append(index)
    for kind, indices in drops.items():
        _leave_out(sheet, indices, _CALLED[kind], warn=kind not in ("flag", "constant"))
    for kind, indices in doubts.items():
        may_label = kind == "constant" and len(columns) - 1 in indices and not columns[-1].name
        _doubt(sheet, indices, _CALLED[kind], ", or give --label-column last" * may_label)


def _doubt(sheet: Sheet, indices: list[int], what: str, more: str = "") -> None:
    if indices:
        sheet.guess(
            f"read as EMG, which may be faulty, but looks like {what}: "
            f"{list_titles(sheet.columns, indices)}; if that is no EMG, leave it out with "
            f"--channels{more}",
            warn=True,
        )


def _is_odd(column: Profile, table: list[Profile]) -> bool:
    """Raw EMG outranks envelopes, and those outrank slow signals that go below zero."""
    present = {each.kind for each in table}
    if column.kind == "slow":
        return "raw" in present or ("envelope" in present and column.values.min() < 0)
    if column.kind == "envelope":
        # Among envelopes, an electrode that gives only noise looks raw too.
        raw = [each for each in table if each.kind == "raw"]
        outnumbered = 2 * len(raw) < len(table) and not any(each.crosses_zero() for each in raw)
        return bool(raw) and not (outnumbered and len(table) > 2)
    return column.kind in ("constant", "flag", "sparse")


def _may_be_electrode(column: Profile, raw: list[Profile]) -> bool:
    """An electrode that drifts or moves still has fast noise at the level of the others."""
    if not raw:
        return not column.crosses_zero()
    quiet, usual = np.array([each.noise() for each in raw]).T
    centred = any(each.crosses_zero() for each in raw)
    if column.kind == "envelope" and not centred and (usual < 2 * quiet).all() and len(raw) == 1:
        return True  # the one "raw" column may be the envelope of a muscle at rest
    # Behind a high-pass filter, a channel that stays off the baseline must be at work to count.
    least = (usual if centred and not column.crosses_zero() else quiet).min()
    return bool(least / 3 < column.noise()[1] < 5 * usual.max())
