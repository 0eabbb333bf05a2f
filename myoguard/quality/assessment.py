"""Runs every test on every channel, a stretch of time at a time."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from myoguard.core.envelope import looks_like_envelope
from myoguard.core.recording import Recording, Samples
from myoguard.quality import continuity, heartbeat, interference
from myoguard.quality.motion import motion_share
from myoguard.quality.verdicts import ChannelReport, FoundFault, merge_faults, stretches

_STRETCH_S = (10.0, 60.0)
_STRETCH_VALUES = 2_000_000
_LOWEST_SPECTRAL_RATE_HZ = 100.0
# The share of a frame's power from which a fault is listed, and from which it is severe.
_SHARES = {"mains": (0.2, 0.4), "motion": (0.25, 0.4), "noise": (0.2, 0.4), "flat": (1, 1)}
_ECG_BELOW_HZ = 40.0
_SEVERE_ECG = 0.5
_FEWEST_FRAMES = 3
# Over a shorter time, a drift cannot be told from a slow movement of the electrode.
_DRIFT_S = 20.0
_MOST_LOST = 0.25
_ENVELOPE_FLAT_S = 120.0
_LONGEST_PADDING_S = 1.0
_LOOKS, _LOOK_S = 8, 5.0


def assess(
    samples: Samples,
    rate_hz: float,
    *,
    channels: Sequence[str] = (),
    modalities: Sequence[str] = (),
    envelope: bool | None = None,
    excerpt: bool = False,
) -> list[ChannelReport]:
    """A report for each channel of raw (sample, channel) samples; NaN marks a lost sample.

    Half a second is enough for all kinds but `ecg`, which needs four beats. An envelope and a
    channel that is not EMG are only tested for what shows in any signal. Unless `envelope` says
    which it is, the signal's look decides. An exporter's padding at either end is not judged,
    unless the samples are an `excerpt` of a stream, which has none.
    """
    length, count = samples.shape
    if envelope is None:
        envelope = guess_envelope(samples, rate_hz)
    first, last = (0, length) if excerpt else _without_padding(samples, rate_hz)
    emg = np.array([kind == "emg" for kind in modalities or ["emg"] * count])
    stretch = min(max(_STRETCH_VALUES / count, _STRETCH_S[0] * rate_hz), _STRETCH_S[1] * rate_hz)
    edges = np.linspace(first, last, int(np.ceil((last - first) / stretch)) + 1).astype(int)
    faults: list[list[FoundFault]] = [[] for _ in range(count)]
    low, high = np.full(count, np.inf), np.full(count, -np.inf)
    for start, end in pairwise(edges):
        x = np.array(samples[start:end].T, float, order="C")
        x[np.isinf(x)] = np.nan
        low, high = np.fmin(low, np.fmin.reduce(x, 1)), np.fmax(high, np.fmax.reduce(x, 1))
        offset = float(start / rate_hz)
        for channel, (kind, start_s, end_s, severe_s) in _faults(x, rate_hz, emg, envelope):
            faults[channel].append(FoundFault(kind, start_s + offset, end_s + offset, severe_s))
    duration_s = max(length, 1) / rate_hz
    # An envelope rests at its floor while its muscle does, so only a long stillness is telling.
    if envelope:
        dead = (low == high) & ((high == 0) | (duration_s >= _ENVELOPE_FLAT_S))
        for channel in np.flatnonzero(dead).tolist():
            faults[channel].append(FoundFault("flat", 0.0, duration_s, duration_s))
    names = channels or [str(number + 1) for number in range(count)]
    return [
        ChannelReport(n, duration_s, merge_faults(f)) for n, f in zip(names, faults, strict=True)
    ]


def assess_recording(recording: Recording, envelope: bool | None = None) -> list[ChannelReport]:
    """`envelope` decides only for a recording that does not say which it is."""
    if recording.envelope or recording.raw:
        envelope = recording.envelope
    return assess(
        recording.samples,
        recording.rate_hz,
        channels=recording.channels,
        modalities=recording.modalities,
        envelope=envelope,
    )


def guess_envelope(samples: Samples, rate_hz: float) -> bool:
    """Whether (sample, channel) samples look like an envelope, from pieces all along them."""
    length, piece = samples.shape[0], max(round(_LOOK_S * rate_hz), 1)
    starts = range(0, max(length, 1), max(piece, length // _LOOKS))
    return looks_like_envelope(np.asarray(samples[at : at + piece], float).T for at in starts)


def _without_padding(samples: Samples, rate_hz: float) -> tuple[int, int]:
    """Where the signal starts and ends, without up to a second of padding."""
    length = samples.shape[0]
    reach = min(round(_LONGEST_PADDING_S * rate_hz) + 2, length // 2)
    head, tail = samples[:reach], samples[length - reach : length][::-1]
    return continuity.padding(head, rate_hz), length - continuity.padding(tail, rate_hz)


def _faults(
    x: np.ndarray, rate_hz: float, emg: np.ndarray, envelope: bool
) -> Iterator[tuple[int, FoundFault]]:
    lost = np.isnan(x)
    for channel, values in enumerate(x):
        clipped = continuity.at_rails(values, envelope)
        stuck = [] if envelope else continuity.held(values, clipped, rate_hz)
        stuck += [] if envelope else continuity.find_garbled(values, rate_hz)
        for fault in stuck:
            span = slice(round(fault.start_s * rate_hz), round(fault.end_s * rate_hz))
            lost[channel, span], clipped[span] = True, False
        found = continuity.gaps(values, rate_hz) + stuck + continuity.clipping(clipped, rate_hz)
        yield from ((channel, fault) for fault in found)
    long_enough = x.shape[1] >= interference.SHORTEST_S * rate_hz
    if long_enough and not envelope and rate_hz >= _LOWEST_SPECTRAL_RATE_HZ:
        yield from _spectral_faults(_levelled(x, lost, rate_hz), lost, rate_hz, emg)


def _levelled(x: np.ndarray, lost: np.ndarray, rate_hz: float) -> np.ndarray:
    """Without offset and steady drift, which any amplifier may have, and with gaps bridged."""
    time = np.linspace(-1, 1, x.shape[1])
    level = np.zeros(x.shape)
    for channel, there in enumerate(~lost):
        if there.sum() > 1:
            t, values = time[there] - time[there].mean(), x[channel, there]
            values = values - values.mean()
            if x.shape[1] >= _DRIFT_S * rate_hz:
                values -= t * (t @ values) / (t @ t)
            level[channel] = np.interp(time, time[there], values)
    return level


def _spectral_faults(
    x: np.ndarray, lost: np.ndarray, rate_hz: float, emg: np.ndarray
) -> Iterator[tuple[int, FoundFault]]:
    frames = interference.frames_of(x, rate_hz)
    whole = np.array([lost[:, s : s + frames.length].mean(1) <= _MOST_LOST for s in frames.starts])
    alive = whole & emg
    motion = motion_share(frames, alive)
    shares = {
        "mains": interference.mains_share(frames) * whole,
        "motion": motion.likely.copy(),
        "noise": interference.noise_share(x, frames, alive) * alive,
        "flat": interference.silence(frames, alive) * alive,
    }
    # Each frame speaks for the time that is nearer to its centre than to any other.
    centres = frames.starts + frames.length / 2
    edges = np.concatenate([[0], (centres[1:] + centres[:-1]) / 2, [x.shape[1]]]) / rate_hz
    # The wander that comes with an ECG counts towards it, where it is no drift.
    fast = frames.band(_ECG_BELOW_HZ, np.inf).sum(axis=-1) / interference.in_band(frames)
    heart = np.maximum(frames.share_below(_ECG_BELOW_HZ), 1 - fast * (1 - motion.certain))
    for channel, (start, end, unexplained) in heartbeat.heartbeats(x, rate_hz):
        if emg[channel]:
            inside = (start <= centres) & (centres < end)
            shares["motion"][inside, channel] = unexplained * motion.likely[inside, channel]
            severe = (end - start) * float(heart[inside, channel].mean() >= _SEVERE_ECG)
            yield channel, FoundFault("ecg", start / rate_hz, end / rate_hz, severe / rate_hz)
    for kind, share in shares.items():
        listed, severe = _SHARES[kind]
        proven = np.minimum(share, motion.certain) if kind == "motion" else share
        for channel in np.flatnonzero((share >= listed).any(axis=0)).tolist():
            for first, last in _bridged(share[:, channel] >= listed):
                drowned = proven[first:last, channel] >= severe
                if last - first >= min(_FEWEST_FRAMES, len(centres)) or drowned.any():
                    severe_s = float(np.diff(edges)[first:last] @ drowned)
                    yield (
                        channel,
                        FoundFault(kind, float(edges[first]), float(edges[last]), severe_s),
                    )


def _bridged(mask: np.ndarray) -> np.ndarray:
    """Runs of frames, joined where a measure dips below its threshold only briefly."""
    for start, end in stretches(~mask):
        mask[start:end] = start > 0 and end < len(mask) and end - start < _FEWEST_FRAMES
    return stretches(mask)
