"""Tables in which each row holds several samples, one after the other."""

from dataclasses import replace

import numpy as np

from myoguard.core.errors import InputError
from myoguard.datasets.columns.selection import Selection
from myoguard.datasets.sheet import ReadOptions, Sheet, stack_vectors


def unpack_rows(
    sheet: Sheet, chosen: Selection, options: ReadOptions, place: str
) -> tuple[Sheet, Selection]:
    """The sheet with a row per sample. Every sample gets its row's label."""
    per_row = options.samples_per_row or 1
    count, surplus = divmod(len(chosen.channels), per_row)
    if surplus:
        raise InputError(
            f"{place}: {len(chosen.channels)} columns of EMG do not divide into {per_row} samples. "
            "Check --samples-per-row, and name a column of labels with --label-column."
        )
    first = chosen.channels[:count]
    samples = sheet.take(chosen.channels)[:].reshape(-1, count)
    kept = [i for i in range(len(sheet.columns)) if i in first or i not in chosen.channels]

    def vector(index: int) -> np.ndarray:
        if index in first:
            return samples[:, first.index(index)]
        return np.repeat(sheet.take([index])[:][:, 0], per_row)

    take = stack_vectors(lambda position: vector(kept[position]))
    others = (None if index is None else kept.index(index) for index in chosen[1:])
    bad_rows = [row * per_row + step for row in sheet.bad_rows for step in range(per_row)]
    columns, parts = [sheet.columns[i] for i in kept], [row * per_row for row in sheet.parts]
    return (
        replace(sheet, columns=columns, take=take, bad_rows=bad_rows, parts=parts),
        Selection([kept.index(index) for index in first], *others),
    )
