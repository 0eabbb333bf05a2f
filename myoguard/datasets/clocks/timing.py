"""The sampling rate that a column of times implies, and the losses that it or a counter shows."""

from typing import NamedTuple

import numpy as np

from myoguard.core.recording import Samples
from myoguard.datasets.clocks.start_times import unix_unit_s
from myoguard.datasets.sheet import SECONDS
from myoguard.datasets.spool import View, blocks

MEASURED_RATE_DOUBT = 0.02
"""How far a rate may be off that was measured from time stamps that come in bursts."""

_LONGEST_UNITLESS_STEP_S = 0.05
_LONGEST_BURST = 256
_MOST_MISSED = 2.0**53  # a count that leaps further is garbled
_COMMON_RATES_HZ = (
    *(50, 100, 125, 128, 200, 250, 256, 400, 500, 512, 800),
    *(1000, 1024, 1500, 1600, 2000, 2048, 4000, 4096),
)
_COUNTER_TOPS = (15, 99, 100, 127, 199, 200, 254, 255, 65535)


class Timing(NamedTuple):
    rate_hz: float | None
    """None where the times do not advance or their unit is open."""
    start_s: float = 0.0
    warning: str = ""
    in_bursts: bool = False
    """The times tell when packets arrived, not when each sample was taken."""
    seconds_assumed: bool = False


def timing(times: Samples, unit: str) -> Timing:
    """Reads a (sample, 1) column. Jumps are counted, and kept out of the rate."""
    times = View(times, dtype=np.float64)
    head = next(blocks(times))[1][:, 0] if times.shape[0] else np.empty(0)
    steps = np.diff(head)
    steps = steps[np.isfinite(steps)]
    if not (steps > 0).any():
        return Timing(None)
    longest, in_bursts = _longest_step(steps[steps >= 0])
    repeating = in_bursts or np.mean(steps == 0) > 0.6
    count, span, jumps, first_jump = 0, 0.0, 0, 0
    low, high, previous = np.inf, 0.0, np.nan
    for start, block in blocks(times):
        steps = np.diff(block[:, 0], prepend=previous)
        previous = block[-1, 0]
        odd = (steps < 0) | (steps > longest)
        if odd.any() and not jumps:
            first_jump = start + int(odd.argmax())
        jumps += int(odd.sum())
        even = steps[~odd & np.isfinite(steps)]
        count, span = count + len(even), span + float(even.sum())
        low, high = even.min(initial=low), even.max(initial=high)
    warning = ""
    if jumps:
        warning = (
            f"uneven time steps: the time jumps {jumps} time(s), first at sample "
            f"{first_jump + 1}; the rows are read as evenly spaced"
        )
    elif high - low > 0.6 * span / count:
        warning = (
            "uneven time steps: the times jitter or repeat; the rows are read as evenly spaced"
        )
    origin = float(head[np.isfinite(head)][0])
    seconds = SECONDS.get(unit) or unix_unit_s(origin)
    assumed = seconds is None
    if seconds is None:
        if span / count > _LONGEST_UNITLESS_STEP_S:
            return Timing(None, warning=warning)
        seconds = 1.0
    doubt = max((high - low) * np.sqrt(jumps + 1) / span, 1e-9)
    rate_hz = (_burst_rate(times, longest, span / count) if repeating else None) or count / span
    rate_hz /= seconds
    common_hz = _nearest_common(rate_hz)
    if repeating and abs(common_hz - rate_hz) <= min(2 * doubt, MEASURED_RATE_DOUBT) * rate_hz:
        rate_hz = common_hz
    return Timing(_simplest(rate_hz, doubt), origin * seconds, warning, in_bursts, assumed)


def _longest_step(steps: np.ndarray) -> tuple[float, bool]:
    """The longest step that is no jump, and whether the stamps come in bursts."""
    forward = steps[steps > 0]
    usual = float(np.quantile(forward, 0.8, method="lower"))
    long = forward[forward > 1.75 * usual]
    # The samples of a packet may be stamped a moment apart. Then the pauses hold most of the time.
    if len(long) >= max(8, len(steps) / _LONGEST_BURST) and long.sum() > 0.7 * forward.sum():
        return 4 * float(np.quantile(long, 0.8, method="lower")), True
    longest = 1.75 * usual
    if len(long) > 0.05 * len(forward) and len(forward) > 100:
        longest = 1.75 * float(np.quantile(forward, 0.99))
    # Times that are merely rounded repeat too, but then advance by one and the same step.
    irregular = np.mean(np.abs(forward / usual - 1) > 0.01) > 0.02
    if irregular and np.mean(steps < 0.2 * usual) > 0.2:
        return max(longest, 4 * usual), True
    return longest, False


def _burst_rate(times: Samples, longest: float, mean_step: float) -> float | None:
    """Samples per unit of time, from the start of each burst to the start of the next.

    Counting from the first row to the last would include one burst without its pause.
    """
    samples, span, previous = 0, 0.0, np.nan
    rows, stamps = np.empty(0, int), np.empty(0)
    for start, block in blocks(times):
        firsts = np.flatnonzero(np.abs(np.diff(block[:, 0], prepend=previous)) > mean_step / 2)
        previous = block[-1, 0]
        rows, stamps = np.r_[rows[-1:], start + firsts], np.r_[stamps[-1:], block[firsts, 0]]
        even = (np.diff(stamps) > 0) & (np.diff(stamps) <= longest + mean_step * np.diff(rows) / 2)
        samples, span = samples + np.diff(rows)[even].sum(), span + np.diff(stamps)[even].sum()
    return float(samples / span) if span else None


def _nearest_common(rate_hz: float) -> float:
    return float(min(_COMMON_RATES_HZ, key=lambda each: abs(each - rate_hz)))


def _simplest(rate_hz: float, doubt: float) -> float:
    """The rate with the fewest decimals that lies within the relative `doubt` of this one."""
    for decimals in range(-1, 6):
        if abs(round(rate_hz, decimals) - rate_hz) <= min(doubt, 0.01) * rate_hz:
            return float(round(rate_hz, decimals))
    return rate_hz


def rate_of_interval(seconds: float, last_digit_s: float) -> float:
    """The rate for a sampling interval that was rounded for print: 0.000488 s is 2048 Hz."""
    common_hz = _nearest_common(1 / seconds)
    if abs(1 / common_hz - seconds) <= min(last_digit_s / 2, 0.002 * seconds):
        return common_hz
    return _simplest(1 / seconds, 1e-6)


def skipped_counts(counter: Samples) -> tuple[int, int]:
    """How often a (sample, 1) counter skips, and how many values. It may wrap, or count packets."""
    if not counter.shape[0]:
        return 0, 0
    counts = next(blocks(counter))[1][:, 0]
    counts = counts[np.isfinite(counts)]
    steps = np.diff(counts)
    if not (steps > 0).any():
        return 0, 0
    usual = np.quantile(steps[steps > 0], 0.5, method="lower")
    # Among packets of two samples, a Ganglion sends a lone 0 that is outside its count.
    paired = np.mean(steps == 0) > 0.3 and not ((steps == 0) & (counts[1:] == 0)).any()
    counted = counts[counts != 0] if paired else counts
    if not len(counted):
        return 0, 0
    bottom, top = counted.min(), counted.max()
    skips, missed, previous = 0, 0, np.empty(0)
    for _, block in blocks(counter):
        counts = np.concatenate([previous, block[:, 0]])
        counts = counts[counts != 0] if paired else counts
        steps, previous = np.diff(counts), counts[-1:]
        if top in _COUNTER_TOPS and bottom in (0, 1, 100, 101):
            steps = np.where(steps < 0, steps + top - bottom + 1, steps)
        jumps = steps[(steps > usual) & (steps < _MOST_MISSED * usual)]
        skips, missed = skips + len(jumps), missed + round(float(np.sum(jumps / usual - 1)))
    return skips, missed
