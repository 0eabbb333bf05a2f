"""Building a `Recording` from a `Sheet`: channels, rate, unit, trials and warnings."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from myoguard.core.errors import InputError, MissingRateError
from myoguard.core.recording import Recording, Samples
from myoguard.datasets.assembly.survey import Survey, survey
from myoguard.datasets.assembly.trials import (
    bridge_bad_rows,
    column_runs,
    event_runs,
    hold_markers,
    label_value,
    number_repetitions,
    split_at_parts,
    stray_runs,
)
from myoguard.datasets.clocks.start_times import from_unix
from myoguard.datasets.clocks.timing import MEASURED_RATE_DOUBT, Timing, skipped_counts, timing
from myoguard.datasets.columns.packed_rows import unpack_rows
from myoguard.datasets.columns.selection import Selection, channel_names, select, split_list
from myoguard.datasets.columns.titles import VOLTS
from myoguard.datasets.limits import MAX_RATE_HZ, check_columns
from myoguard.datasets.sheet import Column, InputFile, LabelRun, ReadOptions, Sheet, title
from myoguard.datasets.sidecars.events import events_beside, read_events
from myoguard.datasets.spool import View
from myoguard.datasets.text.decoding import code_page_warnings

_RATE_TOLERANCE = 0.01
_MANY_REPEATS = 0.1
# Below this, a table that does not call itself EMG is more likely a date or some settings.
_FEWEST_SAMPLES = 10
_TIME_COLUMN = "the time column"
_RATE_FILE = "sample_rate.txt"


def assemble(sheet: Sheet, source: InputFile, options: ReadOptions) -> Recording:
    place = source.place
    check_columns(len(sheet.columns), place)
    if not any(sheet.take([index]).shape[0] for index in range(len(sheet.columns))):
        raise InputError(f"{place}: there are no samples. Export the recording again.")
    chosen = select(sheet, options, place)
    clock = _clock(sheet, chosen)
    if options.samples_per_row:
        sheet, chosen = unpack_rows(sheet, chosen, options, place)
        clock = clock._replace(rate_hz=clock.rate_hz and clock.rate_hz * options.samples_per_row)
    columns = sheet.columns
    samples = sheet.take(chosen.channels)
    if not samples.shape[0]:
        raise InputError(f"{place}: the channels hold no samples. Choose others with --channels.")
    rate_hz, rate_from = _rate(sheet, chosen, clock, source, options)
    names = channel_names(columns, chosen.channels)
    found = survey(samples)
    facts = {"name": source.path.stem, **sheet.facts}
    facts["envelope"] = not options.raw and (options.envelope or facts.get("envelope", False))
    facts["raw"] = options.raw
    facts["rest"] = "" if options.rest is None else str(label_value(str(options.rest)))
    sheet.warnings += _sample_warnings(found, names, samples, rate_hz, facts["envelope"])
    runs, labels_from = _runs(sheet, chosen, source, options, rate_hz, samples.shape[0])
    channels = [columns[index] for index in chosen.channels]
    guessed = options.channels is None and all(
        column.role == "unknown" and column.unit not in VOLTS for column in channels
    )
    too_short = guessed and samples.shape[0] < _FEWEST_SAMPLES
    if too_short:
        sheet.warnings.append(f"{samples.shape[0]} samples are too few to be a recording")
    units = list(dict.fromkeys(column.unit for column in channels if column.unit))
    if len(units) > 1 and options.unit is None:
        sheet.warnings.append(
            f"the channels differ in unit ({', '.join(units)}); none is converted"
        )
    # Single precision only where it loses nothing, as with the counts of a converter.
    narrowed: Samples = View(samples, dtype=np.float32) if found.fits_float32 else samples
    started = sheet.started or from_unix(clock.start_s)
    occasional = {
        "started": started and started.isoformat(),
        "parts": list(sheet.parts),
        "rate_in_doubt": rate_from == _TIME_COLUMN and clock.in_bursts,
        "too_short": too_short,
    }
    recording = Recording(
        narrowed,
        rate_hz,
        names,
        unit=options.unit or ", ".join(units),
        trials=number_repetitions(runs, rest=facts["rest"]),
        modalities=_modalities(channels, options, place),
        notes={
            "format": sheet.format,
            "rate_from": rate_from,
            "labels_from": labels_from,
            "repetitions_derived": any(run.repetition is None for run in runs),
            "left_out": {
                **{
                    title(columns, index): column.role
                    for index, column in enumerate(columns)
                    if index not in chosen.channels
                },
                **dict.fromkeys(sheet.unread, "not read"),
            },
            "gaps": found.gaps.tolist(),
            "warnings": sheet.warnings,
            "guesses": sheet.guesses,
            **{name: value for name, value in occasional.items() if value},
        },
    )
    return replace(recording, **facts)


def _clock(sheet: Sheet, chosen: Selection) -> Timing:
    """What the time column says, with a warning where it or a counter shows lost samples."""
    clock = Timing(None)
    if chosen.time is not None:
        clock = timing(sheet.take([chosen.time]), sheet.columns[chosen.time].unit)
        sheet.warnings += [clock.warning] if clock.warning else []
        return clock
    # Each device of a file may have a counter of its own.
    for index, column in enumerate(sheet.columns):
        if column.role != "counter" or index in chosen.channels:
            continue
        skips, missed = skipped_counts(sheet.take([index]))
        if skips:
            sheet.warnings.append(
                f"uneven time steps: the counter in {title(sheet.columns, index)} skips {skips} "
                f"time(s), by {missed} in all, so samples were lost; the rows are read as evenly "
                "spaced"
            )
    return clock


def _rate(
    sheet: Sheet, chosen: Selection, clock: Timing, source: InputFile, options: ReadOptions
) -> tuple[float, str]:
    claims = {
        "--rate": options.rate_hz,
        "the file": sheet.columns[chosen.channels[0]].rate_hz or sheet.rate_hz,
        _TIME_COLUMN: clock.rate_hz,
    }
    if not any(claims.values()):
        claims[_RATE_FILE] = _rate_beside(source)
    stated = [(float(rate), origin) for origin, rate in claims.items() if rate]
    if not stated:
        cause = "the file does not state its sampling rate"
        if chosen.time is not None:
            cause += f", and {title(sheet.columns, chosen.time)} gives no steps in a known unit"
        raise MissingRateError(f"{source.place}: {cause}. Give it with --rate HZ.")
    rate_hz, origin = stated[0]
    if not 0 < rate_hz <= MAX_RATE_HZ:
        raise InputError(
            f"{source.place}: {origin} gives a rate of {rate_hz:g} Hz. Give --rate HZ."
        )
    if origin == _TIME_COLUMN and clock.in_bursts:
        sheet.guess("the rate is measured from time stamps that come in bursts; --rate sets it")
    if origin == _TIME_COLUMN and clock.seconds_assumed:
        sheet.guess("the times have no unit and are taken for seconds; --rate sets the rate")
    sheet.warnings += [
        f"{other} gives {rate:g} Hz, but {rate_hz:g} Hz from {origin} is used"
        for rate, other in stated[1:]
        if abs(rate / rate_hz - 1) > (MEASURED_RATE_DOUBT if clock.in_bursts else _RATE_TOLERANCE)
    ]
    return rate_hz, origin


def _rate_beside(source: InputFile) -> float | None:
    for folder in source.path.absolute().parents[:2]:
        file = folder / _RATE_FILE
        if file.is_file() and (number := re.fullmatch(rb"\d+(\.\d*)?", file.read_bytes().strip())):
            return float(number[0])
    return None


def _runs(
    sheet: Sheet,
    chosen: Selection,
    source: InputFile,
    options: ReadOptions,
    rate_hz: float,
    length: int,
) -> tuple[list[LabelRun], str]:
    if options.events is None:
        if (options.label_column or "").casefold() == "none":
            return [], ""
        if sheet.runs:
            return list(sheet.runs), "column"
        if chosen.label is not None:
            return _label_runs(sheet, chosen, source.place, rate_hz, length), "column"
    file = (
        InputFile(options.events, str(options.events)) if options.events else events_beside(source)
    )
    events = read_events(file, options.encoding) if file else sheet.events
    runs, warnings = event_runs(events, rate_hz, length)
    sheet.warnings += warnings
    if file:
        sheet.warnings += code_page_warnings(file, options.encoding, [e.label for e in events])
    return runs, ("events file" if file else "annotations") if runs else ""


def _label_runs(
    sheet: Sheet, chosen: Selection, place: str, rate_hz: float, length: int
) -> list[LabelRun]:
    """From the column of labels, which may be slower than the channels or hold markers."""
    assert chosen.label is not None
    own_hz, channel_hz = (sheet.columns[i].rate_hz for i in (chosen.label, chosen.channels[0]))
    indices = [i for i in (chosen.label, chosen.repetition) if i is not None]
    indices = [index for index in indices if sheet.columns[index].rate_hz == own_hz]
    labels = sheet.take(indices)
    stretch = channel_hz / own_hz if channel_hz and own_hz else 1
    table = View(labels, rows=min(labels.shape[0], round(length / stretch)), dtype=np.float64)
    runs = column_runs(table, [sheet.columns[i].words for i in indices], place, sheet.warnings)
    runs = [
        run._replace(start=round(run.start * stretch), end=min(round(run.end * stretch), length))
        for run in bridge_bad_rows(runs, sheet.bad_rows)
    ]
    runs = [run for run in runs if run.end > run.start]
    name = title(sheet.columns, chosen.label)
    if not sheet.parts and (held := hold_markers(runs, length, rate_hz)):
        runs = held
        sheet.guess(
            f"{name} holds brief markers, so each trial lasts until the next; --events gives "
            "other lengths",
            warn=True,
        )
    for run in stray_runs(runs):
        where = f"line {sheet.line_of(run.start)}" if sheet.line_of else f"sample {run.start + 1}"
        sheet.warnings.append(
            f"{where}: the label {run.gesture!r} has only {run.end - run.start} sample(s) in all, "
            "and is a gesture of its own; correct it if it is a slip"
        )
    return split_at_parts(runs, sheet.parts)


def _modalities(channels: Sequence[Column], options: ReadOptions, place: str) -> tuple[str, ...]:
    kinds = ["mmg" if column.role == "mmg" else "emg" for column in channels]
    if options.modalities is not None:
        given = [kind.casefold() for kind in split_list(options.modalities)]
        if not given or len(channels) % len(given):
            raise InputError(
                f"{place}: {len(channels)} channels, but {len(given)} --modalities. "
                "Give one per channel, or a sequence that repeats, such as emg,mmg."
            )
        kinds = given * (len(channels) // len(given))
    return () if set(kinds) == {"emg"} else tuple(kinds)


def _sample_warnings(
    found: Survey, names: Sequence[str], samples: Samples, rate_hz: float, envelope: bool
) -> list[str]:
    warnings = []
    if found.first_gap is not None:
        where = [f"{n} in {name}" for name, n in zip(names, found.gaps, strict=True) if n]
        warnings.append(
            f"gaps (empty cells or NaN), the first at {found.first_gap / rate_hz:.3f} s: "
            f"{', '.join(where[:8])}{', ...' if len(where) > 8 else ''}; they count as faults"
        )
    # With few channels or a smooth envelope, equal neighbours happen by chance.
    share = found.repeated / samples.shape[0]
    if share > (_MANY_REPEATS if len(names) > 2 else 0.45) and not envelope:
        warnings.append(
            f"repeated samples: {share:.0%} of the rows equal the row before; "
            "the device may have been read faster than it samples"
        )
    return warnings
