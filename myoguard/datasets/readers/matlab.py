"""MATLAB files of version 4 to 7.3."""

import re
import struct
import warnings
from typing import Any

from myoguard.datasets.arrays.sheets import array_sheet
from myoguard.datasets.arrays.variables import flatten_variables
from myoguard.datasets.columns.titles import is_other_signal
from myoguard.datasets.readers.base import MATLAB_LAYOUTS, READERS, Head, Reader, cut_short, library
from myoguard.datasets.sheet import InputFile, NotARecordingError, ReadOptions, Sheet

_HEADER_BYTES = 128
# Large, and never EMG.
_UNREAD = {"glove", "acc", "gyro", "mag", "inclin"}


def _is_version_4(start: bytes) -> bool:
    """It has no signature. A variable starts with its type, shape, complexity and name's length."""
    if len(start) < 22:
        return False
    for order, machine in (("<", 0), (">", 1000)):
        kind, _, _, imaginary, length = struct.unpack_from(f"{order}5I", start)
        named = re.fullmatch(rb"[A-Za-z]\w*\0+", start[20 : 20 + length])
        if 0 <= kind - machine <= 52 and imaginary <= 1 and named:
            return True
    return False


def _recognises(head: Head) -> bool:
    return head.raw.startswith((b"MATLAB 5.0", b"MATLAB 7.3")) or _is_version_4(head.raw)


def _check_whole(source: InputFile, order: str) -> None:
    """SciPy passes over a last variable that is cut short unless it is asked for."""
    size, position = source.path.stat().st_size, _HEADER_BYTES
    with source.path.open("rb") as file:
        while position + 8 <= size:
            file.seek(position)
            position += 8 + struct.unpack(f"{order}II", file.read(8))[1]
        file.seek(min(position, size))
        if position > size or any(file.read(8)):
            raise cut_short(source, "MATLAB")


def _load_with_scipy(source: InputFile, options: ReadOptions) -> tuple[dict[str, Any], list[str]]:
    """The variables, and the names of those that were passed over."""
    from scipy.io import loadmat, whosmat

    try:
        names = {name for name, *_ in whosmat(str(source.path), appendmat=False)}
    except TypeError:  # at a `string`, `datetime` or `table`, which `loadmat` passes over
        names = set()
    asked = {options.variable, options.label_column, options.repetition_column}
    wanted = names - (_UNREAD - asked) if "emg" in names and options.variable is None else None
    read = loadmat(str(source.path), appendmat=False, variable_names=wanted, simplify_cells=True)
    return read, sorted(names - read.keys())


def read_matlab(source: InputFile, options: ReadOptions) -> Sheet:
    with source.path.open("rb") as file:
        header = file.read(_HEADER_BYTES)
    with warnings.catch_warnings(action="ignore"):
        if header.startswith(b"MATLAB 7.3"):
            library("h5py", source)
            variables = library("pymatreader", source).read_mat(source.path)
            unread = sorted(_UNREAD & variables.keys())
        else:
            if header.startswith(b"MATLAB 5.0"):
                _check_whole(source, ">" if header.endswith(b"MI") else "<")
            variables, unread = _load_with_scipy(source, options)
    arrays = dict(flatten_variables(variables))
    for name in MATLAB_LAYOUTS.names():
        if options.variable is None and MATLAB_LAYOUTS[name].recognises(arrays):
            sheet = MATLAB_LAYOUTS[name].read(arrays, source, options)
            sheet.unread = [*unread, *(each for each in arrays if is_other_signal(each))]
            return sheet
    try:
        sheet = array_sheet(arrays, "matlab", options, source.place)
    except NotARecordingError:
        if not any(type(value).__name__ == "MatlabOpaque" for value in variables.values()):
            raise
        raise NotARecordingError(
            f"{source.place}: its data is in a table, timetable or other object, which only MATLAB "
            "can read. Save it with `writetable`, or as an array from `table2array`."
        ) from None
    sheet.unread = [*sheet.unread, *unread]
    sheet.facts = {"simulated": "simulated" in arrays and bool(arrays["simulated"].any())}
    return sheet


READERS.add("MATLAB", Reader(_recognises, read_matlab))
