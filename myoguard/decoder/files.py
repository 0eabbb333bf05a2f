"""A decoder's work on files: calibrating from the store, and deciding on a recording."""

import csv
import math
import os
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, TextIO

import numpy as np

from myoguard.core.decisions import FIELDS, Field
from myoguard.core.errors import InputError, MissingRateError, unknown
from myoguard.core.recording import Recording
from myoguard.core.rest import is_rest
from myoguard.core.settings import Method
from myoguard.core.text import inert
from myoguard.datasets.readers import read_file
from myoguard.decoder.matching import conversion, converted, level_remarks
from myoguard.decoder.model import Decoder
from myoguard.decoder.pipeline import require_channels, require_windowed
from myoguard.decoder.roles import NO_ROLES, Roles
from myoguard.storage.recordings.subject import Subject
from myoguard.storage.store import Store

_ROWS = 1 << 16


def trials_in(store: Store, dataset: str, subject: str, sessions: list[str] | None) -> Subject:
    """The subject's labelled recordings, or those of some `sessions`."""
    entries = store.entries(dataset, subject)
    known = dict.fromkeys(entry.session for entry in entries)
    for session in sessions or ():
        if session not in known:
            raise unknown(f"session of subject {subject!r}:", session, known)
    try:
        return Subject([entry for entry in entries if entry.session in (sessions or known)])
    except InputError as error:
        raise InputError(f"Subject {subject!r} of {dataset!r}: {error}") from None


def train_on(
    person: Subject,
    method: str,
    defined: Method | None = None,
    layout: str | None = None,
    rest: str | None = None,
    roles: Roles = NO_ROLES,
) -> Decoder:
    """A decoder calibrated on all of `person`'s trials; `defined` is a study's `method`."""
    roles = roles.with_cued(person)
    taught, ignored, waking = roles.masks(person)
    options: dict[str, Any] = {
        "envelope": person.envelope,
        "layout": layout,
        "rest": person.stated_rest if rest is None else rest,
        "brief": roles.brief,
        "sleep_s": roles.sleep_s,
    }
    for remark in person.remarks:
        warnings.warn(remark, stacklevel=2)
    if defined is None:
        decoder = Decoder(method, person.rate_hz, **options)
    else:
        require_windowed(defined, method)
        # Every setting is given, and the plainest method adds none of its own.
        decoder = Decoder("htd-lda", person.rate_hz, settings=defined.model_dump(), **options)
        decoder.method_name = method
    require_channels(decoder._method, len(person.channels))  # before the samples are read
    signal = person.read()
    return decoder.fit(
        _trials(person, signal, taught),
        person.labels[person.gesture[taught]],
        repetitions=person.repetition[taught],
        channels=person.channels,
        unit=person.unit,
        subject=person.name,
        ignore=_trials(person, signal, ignored),
        wake=_trials(person, signal, waking),
    )


def teach_on(person: Subject, decoder: Decoder, roles: Roles) -> Decoder:
    """The decoder, taught those of `person`'s gestures that it lacks, and the activity."""
    decoder.require(person.rate_hz, person.channels, f"Subject {person.name!r}")
    roles = roles.with_cued(person)
    taught, ignored, _ = roles.masks(person)
    labels = person.labels[person.gesture]
    taught &= ~np.isin(labels.astype(str), list(map(str, decoder.gestures)))
    if decoder.rest is not None:
        taught &= [not is_rest(each, person.rest) for each in labels]
    if not (taught | ignored).any():
        raise InputError(
            f"Subject {person.name!r} has no gesture that the model lacks, and nothing to ignore."
        )
    factor, remarks = conversion(person.unit, decoder.unit, f"Subject {person.name!r}")
    for remark in remarks:
        warnings.warn(remark, stacklevel=2)
    signal = converted(person.read(), factor)
    trials, activity = (_trials(person, signal, each) for each in (taught, ignored))
    return decoder.teach(trials, labels[taught], ignore=activity)


def _trials(person: Subject, signal: np.ndarray, mask: np.ndarray) -> list[np.ndarray]:
    return [trial.T for trial in person.trials_of(signal, mask)]


def read_for(decoder: Decoder, path: str | os.PathLike[str], **reading: Any) -> Recording:
    """The file's recording, if it suits the decoder. One that states no rate gets the decoder's."""
    try:
        recording = read_file(path, **reading)
    except MissingRateError:
        recording = read_file(path, **{**reading, "rate_hz": decoder.rate})
        assumed = f"{path} states no rate, so the model's {decoder.rate:g} Hz is assumed"
        notes = {**recording.notes, "warnings": [*recording.notes["warnings"], assumed]}
        recording = replace(recording, notes=notes)
    decoder.require(
        recording.rate_hz, recording.channels, os.fspath(path), recording.notes["warnings"]
    )
    return recording


def remarks_on(decoder: Decoder, recording: Recording, place: str) -> list[str]:
    """The reader's warnings, and those on a unit or a level other than the calibration's."""
    factor, remarks = conversion(recording.unit, decoder.unit, place)
    start = converted(recording.samples[0 : min(_ROWS, recording.samples.shape[0])], factor)
    return [*recording.notes["warnings"], *remarks, *level_remarks(decoder._fitted(), start, place)]


def in_models_unit(decoder: Decoder, samples: np.ndarray, unit: str) -> np.ndarray:
    return converted(samples, conversion(unit, decoder.unit, "")[0])


def decisions(decoder: Decoder, recording: Recording) -> Iterator[Mapping[str, np.ndarray]]:
    """The decisions block by block, so that a long recording never has to fit in memory."""
    stream, length = decoder.stream(), recording.samples.shape[0]
    for start in range(0, length, _ROWS):
        block = recording.samples[start : min(start + _ROWS, length)]
        yield stream.push(in_models_unit(decoder, block, recording.unit))


def rows(decided: Mapping[str, np.ndarray], rate_hz: float) -> Iterator[dict[str, Any]]:
    """Each decision as plain values, rounded as the commands print them."""
    columns = {name: decided[name].tolist() for name in FIELDS}
    for window, end in enumerate(columns["end"]):
        values = {name: _rounded(columns[name][window], field) for name, field in FIELDS.items()}
        yield {"end": end, "time_s": round(end / rate_hz, 4), **values}


def _rounded(value: Any, field: Field) -> Any:
    if field.decimals is None:
        return value
    if field.per_channel:
        return [round(each, field.decimals) for each in value]
    return None if math.isnan(value) else round(value, field.decimals)  # JSON has no NaN


def _cells(row: dict[str, Any]) -> list[Any]:
    """A row of CSV, in which a list with a value for each channel is spread out."""
    cells: list[Any] = []
    for value in row.values():
        cells += value if isinstance(value, list) else [inert(value)]
    return cells


def csv_heads(decoder: Decoder) -> list[str]:
    """The first row of the CSV."""
    heads = {
        name: [f"{name}_{channel}" for channel in decoder.channels] if field.per_channel else name
        for name, field in FIELDS.items()
    }
    return _cells({"end": "end", "time_s": "time_s", **heads})


def write_csv(decoder: Decoder, recording: Recording, out: TextIO) -> int:
    """A row per window; returns their count."""
    table, count = csv.writer(out, lineterminator="\n"), 0
    table.writerow(csv_heads(decoder))
    for decided in decisions(decoder, recording):
        table.writerows(map(_cells, rows(decided, recording.rate_hz)))
        count += len(decided["end"])
    return count
