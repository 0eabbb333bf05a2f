"""Columns that software has calculated from the EMG beside them, such as `Integrated EMG`."""

import re
from collections.abc import Sequence

from myoguard.datasets.sheet import Column, ReadOptions, Sheet

# Before another word, `rect` is a muscle: the rectus femoris or abdominis.
_CALCULATED = re.compile(r"(?<![a-z])(integrated|rms|rectified|rect$|env|envelope)(?![a-z])", re.I)


def calculated(columns: Sequence[Column]) -> list[Column]:
    """Those whose titles say so; none unless a signal that is not calculated is there too."""
    signals = [column for column in columns if column.role in ("emg", "unknown") and column.name]
    found = [column for column in signals if _CALCULATED.search(column.name)]
    # `EMG RMS` beside `Elbow` is the only EMG that the file has.
    kind = "emg" if any(column.role == "emg" for column in found) else None
    originals = [each for each in signals if each not in found and kind in (None, each.role)]
    return found if originals else []


def without_calculated(sheet: Sheet, options: ReadOptions) -> Sheet:
    """For a program whose exports hold every channel on its screen."""
    if options.channels is None and (found := calculated(sheet.columns)):
        for column in found:
            column.role = "other"
        names = ", ".join(column.name for column in found)
        sheet.guess(f"left out as calculated from the EMG: {names}; --channels overrides this")
    return sheet
