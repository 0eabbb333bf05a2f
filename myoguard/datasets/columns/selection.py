"""Which columns of a sheet are the channels, the time, the labels and the repetitions."""

import re
from collections import Counter
from collections.abc import Sequence
from fnmatch import fnmatchcase
from typing import NamedTuple

import numpy as np

from myoguard.core.errors import InputError, unknown
from myoguard.datasets.columns.calculated import calculated
from myoguard.datasets.columns.long_tables import refuse_long_table
from myoguard.datasets.columns.titles import VOLTS
from myoguard.datasets.columns.values import hides_signal, judge_by_values
from myoguard.datasets.sheet import Column, NotARecordingError, ReadOptions, Role, Sheet, title

_MOST_NAMED = 8
_FIRST_ROWS = 5000
_FEWEST_ROWS = 200
# The variance of a channel's steps over that of its values: 2 for white noise, 0 for a ramp.
_SMOOTH, _ROUGH = 0.002, 0.2


class Selection(NamedTuple):
    channels: list[int]
    time: int | None
    counter: int | None
    label: int | None
    repetition: int | None


def split_list(value: str | Sequence[str | int]) -> list[str]:
    parts = value.split(",") if isinstance(value, str) else value
    return [str(part).strip() for part in parts if str(part).strip()]


def select(sheet: Sheet, options: ReadOptions, place: str) -> Selection:
    """Settles the role of every column of `sheet`, in place."""
    columns = sheet.columns
    asked = _asked_channels(columns, options, place)
    stated: dict[Role, str | None] = {
        "label": options.label_column,
        "repetition": options.repetition_column,
    }
    for role, wanted in stated.items():
        if wanted is not None:
            for column in columns:
                column.role = "other" if column.role == role else column.role
            if wanted.casefold() != "none" and not (role == "label" and sheet.runs_as_asked):
                columns[_find(columns, wanted, place)[0]].role = role
    for column in columns:
        if column.role in ("time", "counter") and column.words is not None:
            column.role = "other"
    if not asked:
        refuse_long_table(sheet, place)
        _note_signals_in_text(sheet, place)
        for column in calculated(columns):
            column.doubtful = True
    judge_by_values(sheet, asked, options)
    channels = asked or _likely_channels(sheet, options, place)
    if len({columns[index].rate_hz for index in channels}) > 1:
        rates = ", ".join(f"{title(columns, i)} {_rate_text(columns[i])}" for i in channels)
        raise InputError(f"{place}: the channels differ in rate ({rates}). Choose with --channels.")
    rate_hz = columns[channels[0]].rate_hz
    if not asked:
        _note_guessed_channels(sheet, channels)

    def first(role: Role) -> int | None:
        fitting = [
            index
            for index, column in enumerate(columns)
            if column.role == role and index not in channels and column.rate_hz == rate_hz
        ]
        # NinaPro's corrected labels are called `restimulus` and `rerepetition`.
        corrected = [i for i in fitting if re.match("re(stim|rep)", columns[i].name.casefold())]
        return next(iter(corrected + fitting), None)

    return Selection(channels, first("time"), first("counter"), first("label"), first("repetition"))


def channel_names(columns: Sequence[Column], channels: Sequence[int]) -> tuple[str, ...]:
    names = [columns[index].name or str(order) for order, index in enumerate(channels, 1)]
    seen: Counter[str] = Counter()
    for position, name in enumerate(names):
        seen[name] += 1
        if seen[name] > 1:
            names[position] = f"{name} ({seen[name]})"
    return tuple(names)


def _rate_text(column: Column) -> str:
    return f"{column.rate_hz:g} Hz" if column.rate_hz else "without a rate"


def _asked_channels(columns: list[Column], options: ReadOptions, place: str) -> list[int]:
    if options.channels is None:
        return []
    asked = [i for part in split_list(options.channels) for i in _find(columns, part, place)]
    if not asked or len(set(asked)) < len(asked):
        raise InputError(f"{place}: --channels must name each channel once, as in 1-8 or EMG*.")
    for index in asked:
        if columns[index].words is not None:
            raise InputError(
                f"{place}: {title(columns, index)} holds text. Leave it out of --channels."
            )
    return asked


def _find(columns: list[Column], wanted: str, place: str) -> list[int]:
    names = [column.name.casefold() for column in columns]
    word = wanted.casefold()
    if word in names:
        return [names.index(word)]
    if word in ("last", "-1"):
        return [len(columns) - 1]
    if span := re.fullmatch(r"(\d+)(?:-(\d+))?", word):
        low, high = int(span[1]), int(span[2] or span[1])
        if not 1 <= low <= high <= len(columns):
            raise InputError(
                f"{place}: there is no column {wanted}. They count from 1 to {len(columns)}."
            )
        return list(range(low - 1, high))
    if matches := [i for i, name in enumerate(names) if name and fnmatchcase(name, word)]:
        return matches
    known = [column.name or number for number, column in enumerate(columns, 1)]
    raise InputError(f"{place}: {unknown('column', wanted, known)}")


def _note_signals_in_text(sheet: Sheet, place: str) -> None:
    """Text is never a channel. Without titles, nobody would see that one has gone missing."""
    for index, column in enumerate(sheet.columns):
        if column.words and column.role in ("unknown", "emg") and hides_signal(column):
            name = title(sheet.columns, index)
            cause = f"{name} holds numbers within text, such as {column.words[0][:40]!r}"
            if not column.name:
                raise InputError(
                    f"{place}: {cause}. Delete the text around them, or name the other columns "
                    "with --channels."
                )
            sheet.warnings.append(f"{cause}, and is left out")


def _likely_channels(sheet: Sheet, options: ReadOptions, place: str) -> list[int]:
    columns = sheet.columns
    numeric = [index for index, column in enumerate(columns) if column.words is None]
    sure = [index for index in numeric if columns[index].role in ("emg", "mmg")]
    unsure = [index for index in numeric if columns[index].role == "unknown"]
    # Where most columns say that they are EMG, one that does not, nor has their unit, is not.
    units = {columns[index].unit for index in sure} - {""}
    odd = {i for i in unsure if len(sure) > len(unsure) and columns[i].unit not in units}
    # Nor is one in another unit, beside voltages.
    if any(columns[index].unit in VOLTS for index in sure + unsure):
        odd.update(index for index in unsure if columns[index].unit not in ("", *VOLTS))
    if options.without_doubtful:
        odd.update(index for index in sure + unsure if columns[index].doubtful)
    chosen = sorted({*sure, *unsure} - odd)
    if odd:
        text = f"not taken for EMG: {_named(columns, sorted(odd))}; --channels overrides this"
        sheet.guess(text, warn=True)
    if not chosen:
        names = ", ".join(title(columns, index) for index in range(min(len(columns), 20)))
        raise NotARecordingError(
            f"{place}: no column looks like EMG ({names}). Name the ones to read with --channels."
        )
    return chosen


def _note_guessed_channels(sheet: Sheet, channels: list[int]) -> None:
    columns = sheet.columns
    if doubtful := [index for index in channels if columns[index].doubtful]:
        sheet.guess(
            f"read as EMG, though titled unlike the other channels: {_named(columns, doubtful)}; "
            "--channels leaves them out",
            warn=True,
        )
    guessed = [index for index in channels if columns[index].role == "unknown"]
    if not guessed:
        return
    sheet.guess(
        f"taken for EMG, which the file does not say: {_named(columns, guessed)}; "
        "--channels overrides this"
    )
    first = sheet.take(channels)[:_FIRST_ROWS].astype(float)
    first = first[np.isfinite(first).all(axis=1)]
    if len(first) < _FEWEST_ROWS:
        return
    with np.errstate(all="ignore"):
        roughness = np.diff(first, axis=0).var(axis=0) / first.var(axis=0)
    smooth = [i for i, each in zip(channels, roughness, strict=True) if each < _SMOOTH]
    # It stays a channel, because an electrode that drifts looks the same.
    if (smooth := [index for index in smooth if index in guessed]) and (roughness > _ROUGH).any():
        sheet.warnings.append(
            f"far smoother than the other channels, as an angle or a force is: "
            f"{_named(columns, smooth)}; if that is no EMG, leave it out with --channels"
        )


def _named(columns: Sequence[Column], indices: list[int]) -> str:
    unbroken = indices[-1] - indices[0] == len(indices) - 1 > 0
    if unbroken and not any(columns[index].name for index in indices):
        return f"columns {indices[0] + 1}-{indices[-1] + 1}"
    more = f" and {len(indices) - _MOST_NAMED} more" if len(indices) > _MOST_NAMED else ""
    return ", ".join(title(columns, index) for index in indices[:_MOST_NAMED]) + more
