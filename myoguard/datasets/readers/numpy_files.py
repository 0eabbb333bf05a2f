"""NumPy's .npy and .npz. Pickled objects are never loaded."""

from pathlib import Path

import numpy as np

from myoguard.core.errors import InputError
from myoguard.datasets.arrays.axes import guessed_axes, sample_table
from myoguard.datasets.arrays.sheets import array_sheet
from myoguard.datasets.arrays.variables import flatten_variables
from myoguard.datasets.readers.base import READERS, Head, Reader
from myoguard.datasets.readers.brainflow import board_sheet, is_board
from myoguard.datasets.sheet import InputFile, ReadOptions, Sheet, columns_of

_IN_MEMORY_BYTES = 2**27
_ZIP_NAME_AT, _JUDGED_ROWS = 30, 10


def _recognises(head: Head) -> bool:
    name_end = _ZIP_NAME_AT + int.from_bytes(head.raw[26:28], "little")
    zipped = head.raw.startswith(b"PK\x03\x04") and head.raw[:name_end].endswith(b".npy")
    return zipped or head.raw.startswith(b"\x93NUMPY")


class _Mapped:
    """A large .npy, mapped anew for each slice so that its pages do not pile up in memory."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self.shape, self.dtype = self._table().shape, self._table().dtype

    def _table(self) -> np.ndarray:
        array = np.squeeze(np.load(self._path, mmap_mode="r"))
        return sample_table(array, guessed_axes(array.shape))

    def __getitem__(self, rows: slice, /) -> np.ndarray:
        return np.array(self._table()[rows])


def read_numpy(source: InputFile, options: ReadOptions) -> Sheet:
    large = source.path.stat().st_size > _IN_MEMORY_BYTES
    try:
        loaded = np.load(source.path, mmap_mode="r" if large else None, allow_pickle=False)
        if not isinstance(loaded, np.ndarray):
            with loaded:
                variables = dict(loaded)
        else:
            fields = loaded.dtype.names or ()
            variables = {name: loaded[name] for name in fields} or {"data": loaded}
    except ValueError as error:
        if "allow_pickle" not in str(error):
            raise
        raise InputError(
            f"{source.place}: it holds pickled Python objects, which could run code when loaded. "
            "Save plain arrays of numbers or strings."
        ) from None
    if isinstance(loaded, np.ndarray) and loaded.ndim == 2 and loaded.dtype.kind == "f":
        table = loaded if len(loaded) > loaded.shape[1] else loaded.T
        if options.axes is None and is_board(table[:_JUDGED_ROWS]):
            return board_sheet(table, options)
    sheet = array_sheet(dict(flatten_variables(variables)), "numpy", options, source.place)
    if isinstance(loaded, np.memmap) and not (loaded.dtype.names or sheet.parts or options.axes):
        sheet.take = columns_of(_Mapped(source.path))
    return sheet


READERS.add("NumPy", Reader(_recognises, read_numpy))
