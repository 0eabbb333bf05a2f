"""The labels in the paths of public data sets. Each function gives None for a foreign path."""

import re
from pathlib import PurePosixPath
from typing import Any

from myoguard.datasets.paths.patterns import PathLabels

_THREE_DC_CYCLES = 4
_CIIL_REPETITIONS_PER_TRIAL = 2


def _groups(expression: str, route: PurePosixPath) -> tuple[Any, ...]:
    """The groups of an expression that fits the end of the path; empty if it does not."""
    found = re.search(f"(?:^|/){expression}$", str(route), re.I)
    return found.groups() if found else ()


def three_dc(route: PurePosixPath) -> PathLabels | None:
    """The test cycles follow the training cycles."""
    expression = r"Participant(\d+)/(train|test)/EMG/3dc_EMG_gesture_(\d+)_(\d+)\.txt"
    if not (found := _groups(expression, route)):
        return None
    subject, half, cycle, gesture = found
    repetition = int(cycle) + 1 + _THREE_DC_CYCLES * (half.casefold() == "test")
    return PathLabels(
        f"{half.casefold()}/{route.stem}",
        {"subject": subject, "gesture": gesture, "repetition": str(repetition), "group": "intact"},
        defaults={"rate_hz": 1000.0, "channels": "1-10", "unit": "counts"},
    )


def ciil(route: PurePosixPath) -> PathLabels | None:
    """`training` is the session before the band was turned; the four trials are the one after."""
    expression = r"ElectrodeShift/subject(\d+)/(training|trial_([1-4]))/R_(\d)_C_(\d)\.csv"
    if not (found := _groups(expression, route)):
        return None
    subject, folder, trial, turn, gesture = found
    repetition = int(turn) + 1 + _CIIL_REPETITIONS_PER_TRIAL * (int(trial or 1) - 1)
    session = "after" if trial else "before"
    return PathLabels(
        f"{folder}/{route.stem}",
        {"subject": subject, "session": session, "gesture": gesture, "repetition": str(repetition)},
        defaults={"rate_hz": 200.0},
        conventions={"channels": "1-8", "rest": 2},
    )


def kanoga(route: PurePosixPath) -> PathLabels | None:
    """Each day is a session."""
    if not (found := _groups(r"sub(\d+)/day(\d+)/D\2M(\d+)T(\d)\.csv", route)):
        return None
    return PathLabels(
        route.stem,
        dict(zip(("subject", "session", "gesture", "repetition"), found, strict=True)),
        defaults={"rate_hz": 200.0},
        conventions={"channels": "1-8", "rest": 1},
    )


def myo_readings(route: PurePosixPath) -> PathLabels | None:
    """A left arm is a subject of its own, as it shares no electrode site with the right."""
    if not (found := _groups(r"_readings_(right|left)_hand/(\d+)-(\d+)/\d\.txt", route)):
        return None
    side, person, session = found
    return PathLabels(
        f"{route.parent.name}/{route.stem}",
        {"subject": f"{person}-left" if side.casefold() == "left" else person, "session": session},
        defaults={"rate_hz": 200.0},
        conventions={"channels": "1-8", "label_column": "9", "bad_lines_as_gaps": True},
    )


def unibo(route: PurePosixPath) -> PathLabels | None:
    """Each arm posture of each day is a session."""
    if not (found := _groups(r"user_(\d)_day_(\d)_posture_(\d)\.mat", route)):
        return None
    subject, day, posture = found
    return PathLabels(
        route.stem,
        {"subject": subject, "session": f"day{day}-posture{posture}"},
        defaults={"rate_hz": 500.0},
        conventions={"label_column": "relabel", "rest": 1, "envelope": True},
    )


def intensity(route: PurePosixPath) -> PathLabels | None:
    """Each level of effort is a session."""
    expression = r"S(\d+)/S\1_([2-8]0P|Light|Medium|Hard|Ramp|MVC)_C([1-7])_R([1-4])\.csv"
    if not (found := _groups(expression, route)):
        return None
    return PathLabels(
        route.stem,
        dict(zip(("subject", "session", "gesture", "repetition"), found, strict=True)),
        defaults={"rate_hz": 1000.0},
        conventions={"channels": "1-8", "rest": 1},
    )
