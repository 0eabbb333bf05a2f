"""NinaPro's conventions for DB1 to DB5 and DB7 (Atzori et al. 2014, Pizzolato et al. 2017)."""

import re
from itertools import pairwise
from typing import Any

import numpy as np

from myoguard.core.errors import InputError
from myoguard.datasets.arrays.sheets import set_rate
from myoguard.datasets.arrays.variables import Arrays
from myoguard.datasets.assembly.trials import number_repetitions
from myoguard.datasets.readers.base import MATLAB_LAYOUTS, MatlabLayout
from myoguard.datasets.sheet import Column, InputFile, LabelRun, ReadOptions, Sheet, columns_of

_FILE_NAME = re.compile(r"S(\d+)_(?:A\d+_E(\d+)|E(\d+)_A\d+)", re.I)
# DB1, DB4 and DB5 count from 1 in each exercise: its movements, and those of the ones before.
_RESTARTING = {2: (17, 12), 3: (23, 29)}
_BEFORE_FORCE_EXERCISE = 40
# Some files give the nine force patterns as these codes, and not as 1 to 9 or 41 to 49.
_FORCE_CODES = (0, 1, 2, 4, 6, 8, 9, 16, 32, 40)
_DB7_AMPUTEES = ("21", "22")
_MOST_UNLABELLED = 0.01


def _recognises(arrays: Arrays) -> bool:
    labelled = "restimulus" in arrays or {"stimulus", "repetition"} <= arrays.keys()
    return labelled and "emg" in arrays and arrays["emg"].ndim in (1, 2)


def read_ninapro(arrays: Arrays, source: InputFile, options: ReadOptions) -> Sheet:
    emg = arrays["emg"].reshape(len(arrays["emg"]), -1)
    named = _FILE_NAME.search(source.path.stem)
    # The variables `subject` and `exercise` are wrong in some files, so the name comes first.
    subject = str(int(named[1]) if named else _scalar(arrays, "subject", 1)).removesuffix(".0")
    exercise = int(named[2] or named[3]) if named else int(_scalar(arrays, "exercise", 1))
    published = bool(named) or {"subject", "exercise"} <= arrays.keys()
    channels = emg.shape[1]
    # Only DB1 has ten channels and no negative sample. It is published as envelopes at 100 Hz.
    db1 = published and channels == 10 and not (emg < 0).any()
    rate_hz = _scalar(arrays, "frequency", None)
    if rate_hz is None and published and channels in (10, 12):
        rate_hz = 100.0 if db1 else 2000.0
    # DB4 and DB5 alone describe their sensor, and are not in volts.
    db4_or_5 = "sensor" in arrays or channels == 16
    unit = "V" if published and not db4_or_5 else ""
    asked = options.label_column if options.label_column in arrays else None
    runs = _runs(arrays, asked, len(emg), exercise, source.place)
    sheet = Sheet(
        "ninapro",
        [Column(unit=unit, role="emg") for _ in range(channels)],
        columns_of(emg),
        rate_hz,
        runs=[LabelRun(*trial) for trial in number_repetitions(runs)],
        runs_as_asked=bool(asked),
        facts={
            "subject": subject,
            "envelope": db1,
            "simulated": bool(_scalar(arrays, "simulated", 0)),
            "group": str(_scalar(arrays, "group", "")).strip()
            or ("intact" if db1 or (published and db4_or_5) else _group(source, subject)),
        },
    )
    if rate_hz is None:
        set_rate(sheet, "emg", arrays, channels)
    return sheet


def _scalar(arrays: Arrays, name: str, default: Any) -> Any:
    return arrays[name].item() if name in arrays and arrays[name].size == 1 else default


def _group(source: InputFile, subject: str) -> str:
    """DB2, DB3 and DB7 look alike inside; only a folder's or archive's name tells them apart."""
    numbers = re.findall(r"(?<![a-z])db[ _-]?([237])(?!\d)", source.place, re.I)
    if not numbers:
        return ""
    amputee = numbers[-1] == "3" or (numbers[-1] == "7" and subject in _DB7_AMPUTEES)
    return "amputee" if amputee else "intact"


def _runs(
    arrays: Arrays, asked: str | None, length: int, exercise: int, place: str
) -> list[LabelRun]:
    """From the variable `asked`, or else from the corrected labels if the file has them."""
    corrected = "restimulus" in arrays and arrays["restimulus"].size > 1 and asked != "stimulus"
    gestures = np.ravel(arrays[asked or ("restimulus" if corrected else "stimulus")]).astype(int)
    if abs(len(gestures) - length) > max(_MOST_UNLABELLED * length, 1):
        remedy = "Name another variable." if asked else "Download the file again."
        raise InputError(f"{place}: {length} samples, but {len(gestures)} labels. {remedy}")
    gestures = gestures[:length]
    repetitions = np.ravel(arrays.get("rerepetition" if corrected else "repetition", []))
    movements, before = _RESTARTING.get(exercise, (0, 0))
    if exercise == 3 and "force" in arrays:
        movements = before = _BEFORE_FORCE_EXERCISE
        gestures = _force_patterns(gestures)
    if gestures.max() <= movements:
        gestures = np.where(gestures > 0, gestures + before, 0)
    edges = [0, *(np.flatnonzero(np.diff(gestures)) + 1).tolist(), len(gestures)]
    runs = []
    for start, end in pairwise(edges):
        # The two label vectors do not always change on the same sample.
        middle = repetitions[(start + end) // 2 :][:1]
        repetition = int(middle[0]) if gestures[start] and middle.any() else None
        runs.append(LabelRun(start, end, int(gestures[start]), repetition))
    return runs


def _force_patterns(labels: np.ndarray) -> np.ndarray:
    """Codes become the patterns' ranks, 1 to 9; other labels stay."""
    codes = np.unique(labels[labels > 0])
    if len(codes) == 9 and codes[0] <= _BEFORE_FORCE_EXERCISE:
        return np.searchsorted([0, *codes], labels)
    if np.isin(codes, _FORCE_CODES).all():
        return np.searchsorted(_FORCE_CODES, labels)
    return labels


MATLAB_LAYOUTS.add("NinaPro", MatlabLayout(_recognises, read_ninapro))
