"""HDF5: as OpenSignals writes it, or any file with an array of samples."""

from typing import Any

import numpy as np

from myoguard.datasets.arrays.sheets import array_sheet
from myoguard.datasets.arrays.variables import flatten_variables
from myoguard.datasets.readers.base import READERS, Reader, library
from myoguard.datasets.readers.opensignals import hdf5_sheet
from myoguard.datasets.sheet import InputFile, ReadOptions, Sheet


def read_hdf5(source: InputFile, options: ReadOptions) -> Sheet:
    h5py = library("h5py", source)
    variables: dict[str, Any] = {}

    def collect(name: str, node: Any) -> None:
        name = name.replace("/", ".")
        variables.update({f"{name}.{key}": value for key, value in node.attrs.items()})
        if isinstance(node, h5py.Dataset):
            text = h5py.check_string_dtype(node.dtype)
            variables[name] = np.array(node.asstr()[()], str) if text else node[()]

    with h5py.File(source.path, "r") as file:
        if len(file) and (sheet := hdf5_sheet(file)):
            return sheet
        variables.update(file.attrs)
        file.visititems(collect)
    return array_sheet(dict(flatten_variables(variables)), "hdf5", options, source.place)


READERS.add("HDF5", Reader(lambda head: head.raw.startswith(b"\x89HDF\r\n"), read_hdf5))
