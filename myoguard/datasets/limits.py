"""Bounds on input, far above real use, so that a wrong file is refused at once."""

from myoguard.core.errors import InputError

MAX_COLUMNS = 4096
MAX_LINE_CHARACTERS = 1_000_000
MAX_UNPACKED_BYTES = 100 * 10**9
MAX_PACKING, ALWAYS_UNPACKED_BYTES = 1100, 10**8
"""A larger archive may unpack to so many times its size. One layer of deflate reaches 1032."""
MAX_ARCHIVE_MEMBERS = 500_000
MAX_ARCHIVE_DEPTH = 3
MAX_TRIALS = 1_000_000
MAX_RATE_HZ = 1e6


def check_columns(count: int, place: str) -> None:
    if count > MAX_COLUMNS:
        raise InputError(
            f"{place}: {count} columns, but the limit is {MAX_COLUMNS}. "
            "If each row is a channel, save the file with a column per channel."
        )
