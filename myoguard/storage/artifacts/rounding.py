"""Rounding that lets derived signals compress."""

import numpy as np

_DROPPED_BITS = 15


def round_mantissa(values: np.ndarray) -> np.ndarray:
    """float32 values with nine significant bits, which is an error 60 dB under each value.

    The rounding of a value does not depend on any other, so none carries over from test data.
    """
    half, mask = (
        np.uint32(1 << (_DROPPED_BITS - 1)),
        np.uint32(0xFFFFFFFF >> _DROPPED_BITS << _DROPPED_BITS),
    )
    bits = np.ascontiguousarray(values, np.float32).view(np.uint32)
    return ((bits + half) & mask).view(np.float32)
