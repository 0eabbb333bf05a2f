"""Recordings joined into one labelled, lazy Dataset."""

from collections.abc import Sequence

import dask.array as da
import numpy as np
import xarray as xr

from myoguard.core.errors import InputError, unknown
from myoguard.core.recording import Gesture, Trial
from myoguard.storage.artifacts.chunks import as_labels
from myoguard.storage.recordings.entry import Entry

Piece = tuple[Entry, int, int, Trial | None]


def _pieces(entry: Entry) -> list[Piece]:
    """The recording cut at its trials' edges; unlabelled stretches have no trial."""
    pieces: list[Piece] = []
    position = 0
    for trial in entry.trials:
        pieces += [(entry, position, trial.start, None), (entry, trial.start, trial.end, trial)]
        position = trial.end
    pieces.append((entry, position, entry.samples, None))
    return [piece for piece in pieces if piece[2] > piece[1]]


def _keep(pieces: list[Piece], label: str, wanted: object, place: int) -> list[Piece]:
    if wanted is None:
        return pieces
    values = [getattr(piece[place], label, None) for piece in pieces]
    kept = [
        p for p, v in zip(pieces, values, strict=True) if v is not None and str(v) == str(wanted)
    ]
    if not kept:
        raise unknown(label, wanted, dict.fromkeys(v for v in values if v is not None))
    return kept


def join_recordings(
    entries: Sequence[Entry],
    session: str | None,
    gesture: Gesture | None,
    repetition: int | None,
    name: str | None,
) -> xr.Dataset:
    pieces = [piece for entry in entries for piece in _pieces(entry)]
    pieces = _keep(_keep(pieces, "session", session, 0), "name", name, 0)
    pieces = _keep(_keep(pieces, "gesture", gesture, 3), "repetition", repetition, 3)
    chosen = list(dict.fromkeys(piece[0] for piece in pieces))
    first = chosen[0]
    for entry in chosen:
        if (entry.channels, entry.rate_hz, entry.unit) != (
            first.channels,
            first.rate_hz,
            first.unit,
        ):
            raise InputError(
                f"{first.name} of subject {first.subject} and {entry.name} of subject "
                f"{entry.subject} differ in channels, rate or unit, and are not padded to match. "
                "Choose with subject=, session= or name=."
            )
    arrays = {entry: lazy_samples(entry) for entry in chosen}
    lengths = tuple(end - start for _, start, end, _ in pieces)

    def per_sample(values: np.ndarray) -> tuple[str, da.Array]:
        runs = [
            da.broadcast_to(values[i : i + 1], (length,), chunks=length)
            for i, length in enumerate(lengths)
        ]
        return "sample", da.concatenate(runs)

    trials = [piece[3] for piece in pieces]
    text = any(isinstance(trial.gesture, str) for trial in trials if trial)
    coordinates = {
        "channel": list(first.channels),
        "modality": ("channel", list(first.modalities)),
        "time_s": ("sample", da.concatenate([da.arange(*p[1:3]) for p in pieces]) / first.rate_hz),
        "gesture": per_sample(as_labels([t.gesture if t else "" if text else -1 for t in trials])),
        "repetition": per_sample(np.array([t.repetition if t else -1 for t in trials])),
        "subject": per_sample(np.array([piece[0].subject for piece in pieces])),
        "session": per_sample(np.array([piece[0].session for piece in pieces])),
        "recording": per_sample(np.array([piece[0].name for piece in pieces])),
    }
    emg = da.concatenate([arrays[entry][start:end] for entry, start, end, _ in pieces])
    attributes = {
        "dataset": first.dataset,
        "rate_hz": first.rate_hz,
        "unit": first.unit,
        "simulated": any(entry.simulated for entry in chosen),
        "interrupted": [entry.name for entry in chosen if entry.notes.get("interrupted")],
    }
    return xr.Dataset({"emg": (("sample", "channel"), emg)}, coordinates, attributes)


def lazy_samples(entry: Entry) -> da.Array:
    samples = entry.read().samples
    chunks = getattr(samples, "chunks", "auto")
    return da.from_array(samples, chunks, name=False, meta=np.empty((0, 0), samples.dtype))
