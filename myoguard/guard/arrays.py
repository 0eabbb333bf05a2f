"""A model's named tuples, to and from the flat mapping of arrays that a model file holds."""

from collections.abc import Mapping
from typing import Any, TypeVar, get_type_hints

import numpy as np

from myoguard.guard.model import Array

Group = TypeVar("Group")


def pack(group: Any, prefix: str = "") -> dict[str, np.ndarray]:
    """Each field of a named tuple as an array. Those of an inner tuple are `group.field`."""
    arrays: dict[str, np.ndarray] = {}
    for name, value in group._asdict().items():
        if isinstance(value, tuple):
            arrays |= pack(value, f"{prefix}{name}.")
        else:
            arrays[prefix + name] = np.asarray(value)
    return arrays


def unpack(
    kind: type[Group], arrays: Mapping[str, np.ndarray], sizes: dict[str, int], prefix: str = ""
) -> Group:
    """The inverse of `pack`. An array that is not as its `Array` says raises ValueError.

    `sizes` holds the dimensions that are known already, and gains the others.
    """
    fields: list[Any] = []
    for name, hint in get_type_hints(kind, include_extras=True).items():
        if hint in (bool, int, float):
            fields.append(hint(arrays[prefix + name].item()))
        elif hasattr(hint, "_fields"):
            fields.append(unpack(hint, arrays, sizes, f"{prefix}{name}."))
        else:
            array = arrays[prefix + name]
            fields.append(_checked(array, hint.__metadata__[0], sizes, prefix + name))
    return kind(*fields)


def _checked(array: np.ndarray, declared: Array, sizes: dict[str, int], name: str) -> np.ndarray:
    shape = tuple(
        int(dim) if dim.isdigit() else sizes.setdefault(dim, size)
        for dim, size in zip(declared.dims.split(), (*array.shape, 0, 0, 0, 0), strict=False)
    )
    if array.shape != shape:
        raise ValueError(f"{name} has the shape {array.shape}, not {shape}")
    if declared.indexes and ((array < 0) | (array >= sizes[declared.indexes])).any():
        raise ValueError(f"{name} holds an index that is out of range")
    return array.astype(declared.dtype, order="C", casting="same_kind")
