"""NumPy's .npy and .npz. Pickled objects are never loaded."""

import numpy as np

from myoguard.datasets.arrays import array_sheet, flattened
from myoguard.datasets.readers.base import READERS, Head, Reader
from myoguard.datasets.sheet import ReadOptions, Sheet, Source
from myoguard.errors import InputError

_ZIP_NAME_AT = 30


def _recognises(head: Head) -> bool:
    name_end = _ZIP_NAME_AT + int.from_bytes(head.raw[26:28], "little")
    zipped = head.raw.startswith(b"PK\x03\x04") and head.raw[:name_end].endswith(b".npy")
    return zipped or head.raw.startswith(b"\x93NUMPY")


def read_numpy(source: Source, options: ReadOptions) -> Sheet:
    try:
        with source.path.open("rb") as file:
            loaded = np.load(file, allow_pickle=False)
            if not isinstance(loaded, np.ndarray):
                variables = dict(loaded)
            elif loaded.dtype.names:
                variables = {name: loaded[name] for name in loaded.dtype.names}
            else:
                variables = {"data": loaded}
    except ValueError as error:
        if "allow_pickle" not in str(error):
            raise
        raise InputError(
            f"{source.place}: it holds pickled Python objects, which could run code when loaded. "
            "Save plain arrays of numbers or strings."
        ) from None
    return array_sheet(dict(flattened(variables)), "numpy", options, source.place)


READERS.add("NumPy", Reader(_recognises, read_numpy))
