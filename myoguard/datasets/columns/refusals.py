"""Refusing tables whose rows are not one sample of each channel."""

import re

import numpy as np

from myoguard.core.errors import InputError
from myoguard.datasets.columns.kinds import wanders
from myoguard.datasets.columns.titles import title_words
from myoguard.datasets.sheet import NotARecordingError, Sheet, list_titles, title

_NAMES_A_CHANNEL = re.compile(r"(ch|chan|channel|electrode|muscle|sensor)[ _]?(id|name|no)?", re.I)
_FEATURES = (
    "wl zc zcr ssc wamp var variance mnf mdf skew skewness kurt kurtosis ssi myop dasdv aac std"
)
_CHECKSUM = re.compile(r"\*[0-9A-Fa-f]{2}$")  # as NMEA ends a line
_NUMBER_IN_TEXT = re.compile(r"0x[0-9A-Fa-f]{1,8}|-?[0-9]+(?:\.[0-9]+)?")
_FIRST_ROWS = 5000
_FEWEST_ROUNDS = 8
_FEWEST_IN_A_TRIAL = 32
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


def refuse_features(sheet: Sheet, place: str) -> None:
    """Raises if most signals are titled as features. RMS and MAV alone are envelopes."""
    signals = [i for i, each in enumerate(sheet.columns) if each.role in ("emg", "unknown")]
    words = {index: set(title_words(sheet.columns[index].name)) for index in signals}
    telling = [index for index in signals if words[index] & set(_FEATURES.split())]
    levels = [index for index in signals if words[index] & {"mav", "rms", "iemg", "mean"}]
    if telling and len({*telling, *levels}) > max(2 * len(signals) / 3, 1):
        raise NotARecordingError(
            f"{place}: the columns ({list_titles(sheet.columns, signals)}) are features of "
            "windows, not samples. Give the signal that they were computed from, or name envelopes "
            "among them with --channels."
        )


def refuse_trial_per_row(sheet: Sheet, channels: list[int], place: str) -> None:
    """Raises if values are correlated along the rows, and not down the columns as time goes."""
    if len(channels) < _FEWEST_IN_A_TRIAL or any(sheet.columns[i].role == "emg" for i in channels):
        return
    table = np.nan_to_num(sheet.take(channels)[:_FIRST_ROWS].astype(float))
    table -= table.mean(axis=0)
    along, down = (
        max(abs(np.sum(each[lag:] * each[:-lag])) for lag in (1, 2)) for each in (table.T, table)
    )
    if along > max(0.2 * np.sum(table**2), 5 * down):
        raise InputError(
            f"{place}: time seems to run along the rows, so each is a trial or a window. Give "
            f"--samples-per-row {len(channels)} if it is of one channel (or --axes for an array), "
            "or --channels if the columns are channels."
        )


def refuse_signals_in_text(sheet: Sheet, place: str) -> None:
    """Text such as `EMG: 512` is never a channel. Without titles, nobody would miss it."""
    for index, column in enumerate(sheet.columns):
        if not (column.words and column.role in ("unknown", "emg")):
            continue
        words = [_CHECKSUM.sub("#", word) for word in column.words[:1000]]
        patterns = np.unique([_NUMBER_IN_TEXT.sub("0", word) for word in words], return_counts=True)
        last = [found[-1] for word in words if (found := _NUMBER_IN_TEXT.findall(word))]
        numbers = np.array([int(n, 16) if "x" in n else float(n) for n in last], float)
        if patterns[1].max() < _MOSTLY * len(words) or not wanders(numbers):
            continue
        cause = (
            f"{title(sheet.columns, index)} holds numbers within text, such as {words[0][:40]!r}"
        )
        if not column.name:
            raise InputError(
                f"{place}: {cause}. Delete the text around them, or name the other columns "
                "with --channels."
            )
        sheet.warnings.append(f"{cause}, and is left out")
