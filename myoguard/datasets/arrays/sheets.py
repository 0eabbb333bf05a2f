"""A sheet from named arrays that follow no vendor's layout."""

from collections.abc import Iterator, Sequence

import numpy as np

from myoguard.core.errors import InputError
from myoguard.core.recording import Samples
from myoguard.datasets.arrays.axes import guessed_axes, sample_table, stated_axes
from myoguard.datasets.arrays.variables import (
    FEWEST_SAMPLES,
    Arrays,
    is_numeric,
    is_one_hot,
    own_name,
    plain_name,
    signal_names,
    texts,
)
from myoguard.datasets.columns.titles import is_other_signal, named_column, plain_unit
from myoguard.datasets.limits import check_columns
from myoguard.datasets.sheet import Column, ReadOptions, Sheet
from myoguard.datasets.spool import View

_RATES = (
    "fs sf srate sfreq rate ratehz freq frequency samplerate samplingrate samplingfrequency "
    "samplingfreq samplefrequency fsamp fsample sr"
)
_VAGUE_RATES = ("rate", "freq", "frequency")
_NAMES = "channels channelnames chnames names labels channellabels muscles"


def array_sheet(arrays: Arrays, format_name: str, options: ReadOptions, place: str) -> Sheet:
    chosen = signal_names(arrays, options.variable, place)
    signal = arrays[chosen[0]]
    others = {
        name: array.argmax(axis=1) if _is_labels(name) and is_one_hot(array) else array
        for name, array in arrays.items()
        if name not in chosen
    }
    axes = _axes(signal, others, options, place)
    parts = [sample_table(arrays[name], axes) for name in chosen]
    length, width = len(parts[0]), sum(part.shape[1] for part in parts)
    check_columns(width, place)
    trials = signal.shape[axes.index("trial")] if "trial" in axes else 0
    columns = _channels(chosen, others, width)
    sheet = Sheet(format_name, columns, lambda indices: _take(parts, indices))
    if trials:
        sheet.parts = range(0, length, length // trials)
    for column, vector in _vectors_beside(others, trials or length, bool(trials), options, place):
        columns.append(column)
        parts.append((np.repeat(vector, length // trials) if trials else vector)[:, None])
    set_rate(sheet, chosen[0], others, width)
    used = {column.name for column in columns}
    sheet.unread = [
        name
        for name, array in others.items()
        if is_numeric(array) and array.size >= max(length, 2) and own_name(name) not in used
    ]

    if others and options.variable is None and named_column(own_name(chosen[0])).role != "emg":
        sheet.guess(
            f"the samples are taken from {', '.join(chosen[:8])}; --variable overrides this"
        )
    if options.axes is None and (trials or axes[0] == "channel"):
        sheet.guess(f"the array's axes are taken for {','.join(axes)}; --axes overrides this")
    rivals = [n for n, a in others.items() if "label" in n.casefold() and a.shape == (length,)]
    if len(rivals) > 1 and options.label_column is None:
        sheet.guess(f"{' and '.join(rivals)} may each be the labels; --label-column chooses")
    elif rivals and options.label_column is None and not _is_labels(rivals[0]):
        sheet.guess(f"{rivals[0]} is not taken for the labels; --label-column overrides this")
    return sheet


def _take(parts: list[np.ndarray], indices: Sequence[int]) -> Samples:
    if max(indices) < parts[0].shape[1]:
        return View(parts[0], indices)
    vectors = [part[:, index] for part in parts for index in range(part.shape[1])]
    return View(np.column_stack([vectors[index] for index in indices]))


def _is_names(name: str, array: np.ndarray) -> bool:
    return plain_name(name) in _NAMES.split() and not is_numeric(array)


def _is_labels(name: str) -> bool:
    return plain_name(name) == "y" or named_column(own_name(name)).role == "label"


def _axes(signal: np.ndarray, others: Arrays, options: ReadOptions, place: str) -> list[str]:
    if options.axes is not None:
        return stated_axes(options.axes, signal, place)
    vectors = {name: array for name, array in others.items() if array.ndim == 1}
    # `labels` may hold the names of the channels. Those would not repeat.
    names = [n for n, a in vectors.items() if _is_names(n, a) and len({*texts(a)}) == len(a)]
    labels = [n for n in vectors if _is_labels(n) and n not in names]
    labels = [n for n in vectors if own_name(n) == options.label_column] or labels
    return guessed_axes(
        signal.shape, {len(vectors[n]) for n in labels}, {len(vectors[n]) for n in names}
    )


def _depth_around(name: str, signal_name: str) -> int:
    """How many structs hold a variable, if they all hold the signal too; else -1."""
    structs = name.split(".")[:-1]
    return len(structs) if structs == signal_name.split(".")[: len(structs)] else -1


def _has_samples(struct: str, arrays: Arrays) -> bool:
    return any(
        name.rpartition(".")[0] == struct and is_numeric(array) and array.size >= FEWEST_SAMPLES
        for name, array in arrays.items()
    )


def _channels(chosen: list[str], others: Arrays, width: int) -> list[Column]:
    titles, units = chosen if len(chosen) > 1 else [""] * width, [""] * width
    for name, array in others.items():
        if is_numeric(array) or not array.size:
            continue
        struct = name.rpartition(".")[0]
        # What a struct says holds for the samples in it, and not for those in another.
        inside = [n for n, each in enumerate(chosen) if _depth_around(name, each) >= 0]
        if not inside and _has_samples(struct, others):
            continue
        own = inside if len(chosen) > 1 and inside else range(width)
        if plain_name(name) in ("unit", "units"):
            stated = texts(array) if array.size == len(own) else texts(array)[:1] * len(own)
            for position, unit in zip(own, stated, strict=True):
                units[position] = unit
        elif _is_names(name, array) and array.size == width:
            titles = texts(array)
    columns = []
    for title, unit in zip(titles, units, strict=True):
        column = named_column(title)
        column = column if column.unit else named_column(title, plain_unit(unit))
        if column.role == "unknown" and "emg" in chosen[0].casefold():
            column.role = "emg"
        columns.append(column)
    return columns


def _vectors_beside(
    others: Arrays, length: int, per_trial: bool, options: ReadOptions, place: str
) -> Iterator[tuple[Column, np.ndarray]]:
    """Those of this length that hold times, labels or repetitions, or that an option names."""
    fitting = {name: array for name, array in others.items() if array.shape == (length,)}
    asked = {each.casefold() for each in (options.label_column, options.repetition_column) if each}
    unfit = asked - {own_name(name).casefold() for name in fitting}
    for name, array in others.items():
        if own_name(name).casefold() in unfit:
            raise InputError(
                f"{place}: {name} has the shape {array.shape}, but {length} values are needed. "
                "Name another variable."
            )
    for name, vector in fitting.items():
        column = named_column(own_name(name))
        if per_trial and _is_labels(name):
            column.role = "label"
        is_clock = column.role == "time" and not per_trial
        if column.role not in ("label", "repetition") and not is_clock:
            if own_name(name).casefold() not in asked:
                continue
            column = Column(own_name(name), role="other")
        if not is_numeric(vector):
            words, vector = np.unique(texts(vector), return_inverse=True)
            column.words = words.tolist()
        yield column, vector


def set_rate(sheet: Sheet, signal_name: str, others: Arrays, width: int) -> None:
    """Of several rates, that named for EMG counts, or else that in the signal's own struct."""

    def nearness(name: str) -> tuple[bool, int]:
        return "emg" in plain_name(name), _depth_around(name, signal_name)

    rates = {
        name: np.ravel(array).astype(float).tolist()
        for name, array in others.items()
        if plain_name(name).replace("emg", "") in _RATES.split()
        and is_numeric(array)
        and array.size in (1, width)
        and not is_other_signal(name.rpartition(".")[0].rpartition(".")[2])
    }
    if not rates:
        return
    nearest = [name for name in rates if nearness(name) == max(map(nearness, rates))]
    used = min(nearest, key=lambda name: plain_name(name) in _VAGUE_RATES)
    if any(rates[name] != rates[used] for name in nearest):
        sheet.guess(
            f"{' and '.join(nearest)} differ, and the rate is taken from {used}; --rate sets it",
            warn=True,
        )
    if len(set(rates[used])) == 1:
        sheet.rate_hz = rates[used][0]
    else:
        for column, rate_hz in zip(sheet.columns, rates[used], strict=False):
            column.rate_hz = rate_hz
        _cut_padding(sheet, max(rates[used]))


def _cut_padding(sheet: Sheet, fastest_hz: float) -> None:
    """In one array with faster signals, a slower one ends early and goes on with zeros or NaN."""
    whole = sheet.take

    def take(indices: Sequence[int]) -> Samples:
        samples, rate_hz = whole(indices), sheet.columns[indices[0]].rate_hz or fastest_hz
        if not 0 < rate_hz < fastest_hz:
            return samples
        due = round(samples.shape[0] * rate_hz / fastest_hz)
        filled = np.flatnonzero(np.nan_to_num(samples[due:]).any(axis=1))
        end = due + (int(filled[-1]) + 1 if len(filled) else 0)
        return View(samples, rows=end)

    sheet.take = take
