"""A file's variables as arrays by dotted names, and which of them holds the EMG."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from myoguard.core.errors import InputError, unknown
from myoguard.datasets.columns.titles import is_other_signal, named_column
from myoguard.datasets.sheet import NotARecordingError

Arrays = Mapping[str, np.ndarray]

_SIGNALS = ("emg", "semg", "data", "signal", "signals", "samples")
# Anything shorter is a date, a list of channels or some settings.
FEWEST_SAMPLES = 32
_MOST_LISTED = 20


def flatten_variables(
    variables: Mapping[str, Any], prefix: str = ""
) -> Iterator[tuple[str, np.ndarray]]:
    """Each array by a dotted name, without its axes of length one. Cells count from 1."""
    for name, value in variables.items():
        if name.startswith("__"):
            continue
        if _holds_cells(value):
            value = {str(number): cell for number, cell in enumerate(value, 1)}
        if isinstance(value, Mapping):
            yield from flatten_variables(value, f"{prefix}{name}.")
            continue
        try:
            yield prefix + name, np.squeeze(value)
        except ValueError:  # cells of different sizes are no array
            continue


def _holds_cells(value: Any) -> bool:
    """Whether this is a row of structs or of arrays, as opposed to one of words or numbers."""
    listed = isinstance(value, list) or (
        isinstance(value, np.ndarray) and value.dtype == object and value.ndim == 1
    )
    return listed and any(
        isinstance(cell, Mapping) or (isinstance(cell, np.ndarray) and cell.size > 1)
        for cell in value
    )


def own_name(name: str) -> str:
    """Without the structs that hold it."""
    return name.rpartition(".")[2]


def plain_name(name: str) -> str:
    return own_name(name).casefold().replace("_", "")


def is_numeric(array: np.ndarray) -> bool:
    return array.dtype.kind in "iufb"


def is_one_hot(array: np.ndarray) -> bool:
    """Whether each row is a label, written as a single 1 among zeros."""
    if array.ndim != 2 or not is_numeric(array) or not np.isin(array[:1], (0, 1)).all():
        return False
    return bool(((array != 0).sum(axis=1) == 1).all() and (array.sum(axis=1) == 1).all())


def texts(array: np.ndarray) -> list[str]:
    """The rows of a character matrix, or the cells of a list of words."""
    return [str(each).strip() if np.size(each) else "" for each in np.ravel(array)]


def signal_names(arrays: Arrays, wanted: str | None, place: str) -> list[str]:
    """The array of samples, or the vectors that are a channel each."""
    tables = [n for n, a in arrays.items() if is_numeric(a) and a.ndim in (1, 2, 3) and a.size > 1]
    if wanted is not None:
        fitting = [wanted] if wanted in tables else [n for n in tables if own_name(n) == wanted]
        if len(fitting) != 1:
            raise InputError(f"{place}: {unknown('variable', wanted, tables)}")
        return fitting
    long = [name for name in tables if max(arrays[name].shape) >= FEWEST_SAMPLES]
    long = [name for name in long if not is_one_hot(arrays[name])]
    candidates = long or [name for name in tables if plain_name(name) in _SIGNALS]
    # Cells and arrays of three axes are often windows or features, made from a plain table.
    plain = [n for n in candidates if arrays[n].ndim < 3 and not re.search(r"\.\d+(\.|$)", n)]
    roles = {name: named_column(own_name(name)).role for name in candidates}
    for named_well in (
        [name for name in candidates if plain_name(name) == "emg"],
        [name for name in candidates if roles[name] == "emg"],
        [name for name in candidates if plain_name(name) in _SIGNALS],
        [name for name in candidates if roles[name] == "unknown"],
        [n for n in candidates if arrays[n].ndim > 1 and not is_other_signal(own_name(n))],
    ):
        fitting = _without_riders(arrays, named_well)
        fitting = [name for name in fitting if name in plain] or fitting
        shapes = {arrays[name].shape for name in fitting}
        if len(fitting) == 1 or (
            len(shapes) == 1 and len(shapes.pop()) == 1 and fitting[0] in plain
        ):
            return fitting
        if fitting:
            raise InputError(
                f"{place}: several arrays may be the EMG ({_described(arrays, fitting)}). "
                "Name one with --variable."
            )
    if tables:
        raise NotARecordingError(
            f"{place}: by name and size, no array can be EMG ({_described(arrays, tables)}). "
            "If one is, name it with --variable."
        )
    raise NotARecordingError(
        f"{place}: no array of real numbers with one to three axes. "
        "Save each recording as a (sample, channel) array."
    )


def _without_riders(arrays: Arrays, names: list[str]) -> list[str]:
    """Without the vectors that have a value per trial of an array of three axes, as `y` of `X`."""
    lengths = {length for name in names if arrays[name].ndim == 3 for length in arrays[name].shape}
    return [name for name in names if arrays[name].ndim > 1 or len(arrays[name]) not in lengths]


def _described(arrays: Arrays, names: list[str]) -> str:
    listed = names[:_MOST_LISTED]
    shapes = " and ".join(dict.fromkeys("x".join(map(str, arrays[n].shape)) for n in listed))
    return f"{', '.join(listed)}{', ...' * (len(names) > len(listed))}; of shape {shapes}"
