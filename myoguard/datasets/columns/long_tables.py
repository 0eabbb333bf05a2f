"""Tables with a row for each channel at each time, as databases and R keep them.

Read row by row, their channels would be mixed into one.
"""

import re

import numpy as np

from myoguard.core.errors import InputError
from myoguard.datasets.sheet import Sheet

_NAMES_A_CHANNEL = re.compile(r"(ch|chan|channel|electrode|muscle|sensor)[ _]?(id|name|no)?", re.I)
_FIRST_ROWS = 5000
_FEWEST_ROUNDS = 8
_MOSTLY = 0.9


def refuse_long_table(sheet: Sheet, place: str) -> None:
    """Raises if a column called `channel` or the like goes round and round its values."""
    for index, column in enumerate(sheet.columns):
        if not _NAMES_A_CHANNEL.fullmatch(column.name):
            continue
        values = sheet.take([index])[:_FIRST_ROWS][:, 0]
        count = len(np.unique(values))
        if not 1 < count <= len(values) / _FEWEST_ROUNDS:
            continue
        returns, changes = values[count:] == values[:-count], values[1:] != values[:-1]
        if min(returns.mean(), changes.mean()) > _MOSTLY:
            raise InputError(
                f"{place}: the rows take turns among the {count} values of {column.name}, so each "
                "holds only one of them. Save the table with a column for each, as by pivoting it."
            )
