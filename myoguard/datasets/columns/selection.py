"""Which columns of a sheet are the channels, the time, the labels and the repetitions."""

import re
from collections import Counter
from collections.abc import Sequence
from fnmatch import fnmatchcase
from typing import NamedTuple

from myoguard.core.errors import InputError, unknown
from myoguard.datasets.columns import refusals
from myoguard.datasets.columns.roles import judge_by_values
from myoguard.datasets.columns.titles import VOLTS
from myoguard.datasets.sheet import (
    Column,
    NotARecordingError,
    ReadOptions,
    Role,
    Sheet,
    list_titles,
    title,
)


class Selection(NamedTuple):
    channels: list[int]
    time: int | None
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
        refusals.refuse_long_table(sheet, place)
        refusals.refuse_features(sheet, place)
        refusals.refuse_signals_in_text(sheet, place)
    judge_by_values(sheet, asked, options)
    channels = asked or _likely_channels(sheet, options, place)
    if len({columns[index].rate_hz for index in channels}) > 1:
        rates = ", ".join(f"{title(columns, i)} {_rate_text(columns[i])}" for i in channels)
        raise InputError(f"{place}: the channels differ in rate ({rates}). Choose with --channels.")
    rate_hz = columns[channels[0]].rate_hz
    if not (asked or options.samples_per_row or options.axes or sheet.parts):
        refusals.refuse_trial_per_row(sheet, channels, place)

    def first(role: Role) -> int | None:
        fitting = [i for i, each in enumerate(columns) if each.role == role and i not in channels]
        # Labels may have a rate of their own.
        fitting = [i for i in fitting if columns[i].rate_hz == rate_hz or role == "label"]
        # NinaPro's corrected labels are called `restimulus` and `rerepetition`.
        best = [i for i in fitting if re.match("re(stim|rep)", columns[i].name.casefold())]
        best += [index for index in fitting if role == "time" and columns[index].unit]
        return next(iter(best + fitting), None)

    return Selection(channels, first("time"), first("label"), first("repetition"))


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


def _likely_channels(sheet: Sheet, options: ReadOptions, place: str) -> list[int]:
    columns = sheet.columns
    numeric = [index for index, column in enumerate(columns) if column.words is None]
    sure = [index for index in numeric if columns[index].role in ("emg", "mmg")]
    unsure = [index for index in numeric if columns[index].role == "unknown"]
    # Where most columns say that they are EMG, one that does not, nor has their unit, is not.
    units, rates = {columns[i].unit for i in sure} - {""}, {columns[i].rate_hz for i in sure}
    odd = {i for i in unsure if len(sure) > len(unsure) and columns[i].unit not in units}
    # Nor is one at another rate, or beside the only one that is titled EMG.
    only = len(sure) == 1 and columns[sure[0]].role == "emg"
    odd.update(index for index in unsure if only or (sure and columns[index].rate_hz not in rates))
    # Nor is one in another unit, beside voltages.
    if any(columns[index].unit in VOLTS for index in sure + unsure):
        odd.update(index for index in unsure if columns[index].unit not in ("", *VOLTS))
    if options.without_doubtful:
        odd.update(index for index in sure + unsure if columns[index].doubtful)
    chosen = sorted({*sure, *unsure} - odd)
    if odd:
        text = f"not taken for EMG: {list_titles(columns, sorted(odd))}; --channels overrides this"
        sheet.guess(text, warn=True)
    if not chosen:
        names = ", ".join(title(columns, index) for index in range(min(len(columns), 20)))
        raise NotARecordingError(
            f"{place}: no column looks like EMG ({names}). Name the ones to read with --channels."
        )
    if doubtful := [i for i in chosen if columns[i].doubtful or (sure and i in unsure)]:
        sheet.guess(
            f"read as EMG, though titled unlike the other channels: "
            f"{list_titles(columns, doubtful)}; --channels leaves them out",
            warn=any(columns[index].doubtful for index in doubtful),
        )
    return chosen
