"""What `myoguard adapt` hands to `Decoder.adapt`: signals from files, or from a cued source."""

import tempfile
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from myoguard.core.errors import InputError, unknown
from myoguard.core.recording import Gesture, Recording
from myoguard.datasets.sources.base import Manner
from myoguard.datasets.sources.feed import Feed
from myoguard.datasets.sources.marks import trials_of
from myoguard.decoder.files import in_models_unit
from myoguard.decoder.matching import conversion, converted
from myoguard.decoder.model import Decoder
from myoguard.stages.capture.cues import Protocol
from myoguard.stages.capture.recorder import Destination
from myoguard.stages.capture.session import CaptureStatus, capture
from myoguard.storage.store import Store

USE_S = 20.0
"""How long a source is listened to without cues."""


class Signals(NamedTuple):
    """The arguments of `Decoder.adapt`."""

    samples: list[np.ndarray]
    gestures: list[Gesture] | None


def load_adaptable(path: Path) -> Decoder:
    """The model, refused before any signal is read if it cannot adapt."""
    decoder = Decoder.load(path)
    try:
        decoder._require_adaptable()
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return decoder


def gestures_named(decoder: Decoder, names: Sequence[str]) -> list[Gesture]:
    """The decoder's own labels for names that were typed."""
    known = {str(gesture): gesture for gesture in decoder.gestures}
    for name in names:
        if name not in known:
            raise unknown("gesture", name, known)
    return [known[name] for name in names]


def from_files(
    decoder: Decoder, recordings: dict[str, Recording], gestures: Sequence[Gesture]
) -> Signals:
    """From recordings by path: their own trials, or each as one of `gestures`, or unlabelled.

    Of recordings with labels, `gestures` choose the trials.
    """
    bare = [path for path, recording in recordings.items() if not recording.trials]
    if not bare:
        return _trials(decoder, recordings, gestures)
    if len(bare) < len(recordings):
        raise InputError(
            f"{bare[0]} has no labels, but other files have. Give only files of one kind, or "
            "add --label-column none."
        )
    if len(gestures) not in (0, 1, len(bare)):
        raise InputError(
            f"There are {len(bare)} files but {len(gestures)} of --gesture. Give one for all "
            "files, or one for each in their order."
        )
    labels = list(gestures) * (len(bare) if len(gestures) == 1 else 1)
    samples = [in_models_unit(decoder, each.samples[:], each.unit) for each in recordings.values()]
    return Signals(samples, labels or None)


def _trials(
    decoder: Decoder, recordings: dict[str, Recording], chosen: Sequence[Gesture]
) -> Signals:
    wanted = chosen or decoder.gestures
    known, samples, labels = {str(each): each for each in wanted}, [], []
    others: dict[str, None] = {}
    for recording in recordings.values():
        for trial in recording.trials:
            if str(trial.gesture) in known:
                own = recording.samples[trial.start : trial.end]
                samples.append(in_models_unit(decoder, own, recording.unit))
                labels.append(known[str(trial.gesture)])
            else:
                others[str(trial.gesture)] = None
    missing = [name for name, each in known.items() if each not in labels]
    if not samples or (chosen and missing):
        raise InputError(
            f"{', '.join(recordings)}: no trial is labelled {' or '.join(missing)}. The other "
            f"labels are {', '.join(others) or 'none'}. To ignore them, add --label-column none."
        )
    if others and not chosen:
        warnings.warn(
            f"Trials of {', '.join(others)} are left out, as the model has no such gesture.",
            stacklevel=2,
        )
    return Signals(samples, labels)


def from_source(
    decoder: Decoder,
    feed: Feed,
    gestures: Sequence[Gesture],
    seconds: float | None,
    watch: Callable[[CaptureStatus], None],
) -> Signals:
    """Cue each of `gestures` once, or without any listen to ordinary use. Nothing is kept."""
    if gestures and seconds is not None:
        raise InputError("Cued gestures last as long as their cues. Drop --seconds or --gesture.")
    protocol = Protocol(gestures, repetitions=1, brief=decoder.brief) if gestures else None
    if protocol:
        protocol.gestures = decoder.gestures  # those that a simulated wearer knows
    else:
        feed.source.follow(decoder.gestures, manner=Manner(decoder.brief))
        seconds = USE_S if seconds is None else seconds

    def check_and_watch(status: CaptureStatus) -> None:
        signal, source = status.signal, feed.source
        decoder.require(signal.rate_hz, signal.channels, str(source.address), source.warnings)
        watch(status)

    with tempfile.TemporaryDirectory(prefix="myoguard-adapt-") as folder:
        to = Destination(Store(folder, create=True), "adapt", "1", "1")
        captured = capture(feed, to, seconds=seconds, protocol=protocol, watch=check_and_watch)
        samples = np.asarray(captured.entry.read().samples[:])
    factor, remarks = conversion(feed.signal.unit, decoder.unit, str(feed.source.address))
    samples = converted(samples, factor)
    for remark in (*captured.warnings, *remarks):
        warnings.warn(remark, stacklevel=2)
    if not protocol:
        return Signals([samples], None)
    held = held_trials(protocol, samples, feed.signal.rate_hz)
    if not held.samples:
        raise InputError(
            f"{feed.source.address} ended before the first cue, so nothing was adapted."
        )
    return held


def held_trials(protocol: Protocol, samples: np.ndarray, rate_hz: float) -> Signals:
    """The cued trials in (sample, channel) that began with the protocol, as far as they go.

    The pauses are left out: only the wearer knows whether the model's rest is that posture.
    """
    trials = trials_of(protocol.marks(rate_hz), len(samples))
    held = [
        (samples[trial.start : trial.end], cue.gesture)
        for cue, trial in zip(protocol.cues[1:], trials, strict=False)
        if cue.holding
    ]
    return Signals([each for each, _ in held], [gesture for _, gesture in held])
