"""Trials from a column of labels or from events, and repetitions where the file has none."""

import re
from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import pairwise

import numpy as np

from myoguard.core.errors import InputError
from myoguard.core.recording import Gesture, Samples, Trial
from myoguard.core.rest import is_rest
from myoguard.datasets.limits import MAX_TRIALS
from myoguard.datasets.sheet import Event, LabelRun
from myoguard.datasets.spool import blocks

_LONGEST_MARKER_S = 0.02
_MOST_STRAY_SAMPLES = 3


def label_value(text: str) -> Gesture:
    """`7`, `07` and `7.0` are the number 7; anything else stays text."""
    whole = re.fullmatch(r"([-+]?[0-9]{1,18})(?:[.,]0*)?", text.strip())
    return int(whole[1]) if whole else text.strip()


def column_runs(
    table: Samples, words: Sequence[Sequence[str] | None], place: str, warnings: list[str]
) -> list[LabelRun]:
    """Runs of a (sample, 1) table of labels, or a (sample, 2) one of labels and repetitions."""
    starts: list[int] = []
    rows: list[list[float]] = []
    previous = np.full((1, table.shape[1]), -np.inf)
    for offset, block in blocks(table):
        block = np.where(np.isnan(block), np.inf, block)
        changes = np.flatnonzero((block != np.vstack([previous, block[:-1]])).any(axis=1))
        previous = block[-1:]
        starts += (offset + changes).tolist()
        rows += block[changes].tolist()
        if len(starts) > MAX_TRIALS:
            raise InputError(
                f"{place}: the labels change more than {MAX_TRIALS} times. "
                "Name the right column with --label-column, or give --label-column none."
            )
    runs: list[LabelRun] = []
    for start, end, row in zip(starts, [*starts[1:], table.shape[0]], rows, strict=True):
        gesture, repetition, *_ = *map(_cell, row, words), None
        if isinstance(repetition, str):
            raise InputError(
                f"{place}, sample {start + 1}: the repetition {repetition!r} is not a whole "
                "number. Name another column with --repetition-column, or give it as none."
            )
        if gesture is None:
            continue
        runs.append(LabelRun(start, end, gesture, repetition))
    return _joined(runs, warnings)


def _joined(runs: list[LabelRun], warnings: list[str]) -> list[LabelRun]:
    """Labels that differ in case alone take their commonest spelling, and equal neighbours join."""
    lengths: Counter[Gesture] = Counter()
    for run in runs:
        lengths[run.gesture] += run.end - run.start
    usual: dict[str, Gesture] = {}
    for gesture, _ in lengths.most_common():
        if (spelling := usual.setdefault(str(gesture).casefold(), gesture)) != gesture:
            warnings.append(f"the label {gesture!r} is read as {spelling!r}")
    joined: list[LabelRun] = []
    for start, end, gesture, repetition in runs:
        gesture = usual[str(gesture).casefold()]
        if joined and joined[-1][1:] == (start, gesture, repetition):
            start = joined.pop().start
        joined.append(LabelRun(start, end, gesture, repetition))
    return joined


def bridge_bad_rows(runs: Sequence[LabelRun], bad_rows: Sequence[int]) -> list[LabelRun]:
    """Joins equal runs that only unreadable lines part, so that those start no new repetition."""
    bad = set(bad_rows)
    joined: list[LabelRun] = []
    for run in runs:
        alike = bool(joined) and joined[-1][2:] == run[2:]
        if alike and bad.issuperset(range(joined[-1].end, run.start)):
            run = run._replace(start=joined.pop().start)
        joined.append(run)
    return joined


def hold_markers(runs: Sequence[LabelRun], length: int, rate_hz: float) -> list[LabelRun]:
    """If the labels are pulses among zeros or empty cells: each held until the next. Else none."""
    marks = [run for run in runs if run.gesture != 0]
    widths = [run.end - run.start for run in marks]
    if not marks or max(widths) > max(_LONGEST_MARKER_S * rate_hz, 1) or 10 * sum(widths) > length:
        return []
    ends = [*(run.start for run in marks[1:]), length]
    return [run._replace(end=end) for run, end in zip(marks, ends, strict=True)]


def stray_runs(runs: Sequence[LabelRun]) -> list[LabelRun]:
    """The first few runs whose label has next to no samples, while another label has many."""
    totals: Counter[Gesture] = Counter()
    for run in runs:
        totals[run.gesture] += run.end - run.start
    rare = min(_MOST_STRAY_SAMPLES, max(totals.values(), default=0) / 10)
    return [run for run in runs if totals[run.gesture] <= rare][:3]


def split_at_parts(runs: Sequence[LabelRun], parts: Sequence[int]) -> list[LabelRun]:
    """The runs, cut wherever a part starts: trials that were recorded apart are two."""
    cut = []
    for run in runs:
        inside = parts[bisect_right(parts, run.start) : bisect_left(parts, run.end)]
        edges = [run.start, *inside, run.end]
        cut += [run._replace(start=start, end=end) for start, end in pairwise(edges)]
    return cut


def _cell(value: float, words: Sequence[str] | None) -> Gesture | None:
    if value == np.inf:
        return None
    return label_value(repr(value) if words is None else words[int(value)])


def event_runs(
    events: Iterable[Event], rate_hz: float, length: int
) -> tuple[list[LabelRun], list[str]]:
    """The runs that events mark, and warnings. An event ends where the next one starts."""
    given, warnings = list(events), []
    placed = [e for e in given if np.isfinite((e.onset_s + (e.duration_s or 0)) * rate_hz)]
    if len(placed) < len(given):
        warnings.append(f"{len(given) - len(placed)} event(s) without a valid time are not labels")
    ordered = sorted(placed, key=lambda event: event.onset_s)
    timed = [event for event in ordered if event.duration_s]
    if timed and len(timed) < len(ordered):
        warnings.append(f"{len(ordered) - len(timed)} event(s) without a duration are not labels")
    ordered = timed or ordered
    starts = [round(event.onset_s * rate_hz) for event in ordered]
    runs, cut = [], 0
    for event, start, following in zip(ordered, starts, [*starts[1:], length], strict=False):
        if not event.label:
            continue
        end = round((event.onset_s + event.duration_s) * rate_hz) if event.duration_s else following
        run = LabelRun(
            max(start, 0), min(end, following, length), label_value(event.label), event.repetition
        )
        cut += run.end <= run.start or end - run.end > 1
        if run.end > run.start:
            runs.append(run)
    if cut:
        warnings.append(f"{cut} event(s) overlap the next or lie outside the recording and are cut")
    return runs, warnings


def number_repetitions(
    runs: Sequence[LabelRun], counts: Counter[Gesture] | None = None, rest: str = ""
) -> tuple[Trial, ...]:
    """Trials with every repetition settled.

    The nth run of a gesture is its repetition n, counting on from `counts`, which is updated.
    Rest belongs to the repetition before it, and at the start to the first.
    """
    counts = Counter() if counts is None else counts
    moving = [run for run in runs if not is_rest(run.gesture, rest)]
    zero_is_open = bool(moving) and all(run.repetition != 0 for run in moving)
    repetitions: list[int | None] = []
    for run in runs:
        repetition = run.repetition
        if moving and is_rest(run.gesture, rest):
            repetition = None if repetition == 0 and zero_is_open else repetition
        elif repetition is None:
            counts[run.gesture] += 1
            repetition = counts[run.gesture]
        repetitions.append(repetition)
    latest = next((each for each in repetitions if each is not None), 1)
    texts = any(isinstance(run.gesture, str) for run in runs)
    trials = []
    for run, repetition in zip(runs, repetitions, strict=True):
        latest = latest if repetition is None else repetition
        trials.append(Trial(run.start, run.end, str(run.gesture) if texts else run.gesture, latest))
    return tuple(trials)
