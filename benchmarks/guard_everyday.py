"""What a wearer feels, on real recordings: holds, delays, unintended moves and intensity.

A move is an accepted gesture other than rest. A gesture has started at the first of two moves in
a row, and stopped at the first of two decisions in a row that are not that move. Delays count from
the middle of the change; each person gives a median, and the tables hold the means of those.
"""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import guard_recordings as recordings
import numpy as np
import pandas as pd
from guard_recordings import Labelled, Trial, balanced, fitted
from result_files import save

from myoguard.core.decisions import Decisions
from myoguard.stages.score.wearer import hold_metrics

PIECE_S, FADE_S, SETTLE_S, NEVER_S = 1.5, 0.1, 0.5, 1.0
MYO_RATE = 200

Decided = Mapping[str, np.ndarray]


class Probe(NamedTuple):
    name: str
    signal: np.ndarray
    score: Callable[[Decided], dict[str, float]]


class Task(NamedTuple):
    """One calibration, and the signals on which it is tried."""

    first_half: bool
    rate: int
    calibration: list[Trial]
    probes: list[Probe]


def spliced(trials: list[Trial], rate: int, seed: int, most: int | None = None) -> Labelled:
    """Up to `most` pieces of the trials, shuffled and cross-faded at equal power."""
    size, fade = round(PIECE_S * rate), round(FADE_S * rate)
    pieces = [
        Trial(x[end - size : end] - x.mean(axis=0), gesture)
        for x, gesture in trials
        for end in range(size, len(x) + 1, size)
    ]
    pieces = [pieces[each] for each in np.random.default_rng(seed).permutation(len(pieces))[:most]]
    share = np.linspace(0, 1, fade, dtype=np.float32)[:, None]
    parts = []
    for before, after in pairwise(pieces):
        blend = np.sqrt(1 - share) * before.samples[-fade:] + np.sqrt(share) * after.samples[:fade]
        parts += [blend, after.samples[fade:-fade]]
    gestures = np.repeat([piece.gesture for piece in pieces[1:]], size - fade)
    return Labelled(np.concatenate(parts)[fade // 2 :], gestures[: -(fade // 2)])


def joined(parts: list[Labelled]) -> Labelled:
    return Labelled(*map(np.concatenate, zip(*parts, strict=True)))


def with_true_onsets(recording: Labelled) -> Labelled:
    """Each cue is moved to where a step fits the amplitude best, by least squares."""
    amplitude = np.abs(recording.samples - recording.samples.mean(axis=0)).mean(axis=1)
    gestures, early, late = recording.gestures.copy(), MYO_RATE // 2, 2 * MYO_RATE
    for cue in recording.edges()[1:-1]:
        if early <= cue < len(gestures) - late:
            near = amplitude[cue - early : cue + late]
            before = np.arange(1, len(near))
            gain = np.cumsum(near - near.mean())[:-1] ** 2 / (before * (len(near) - before))
            old, new = recording.gestures[cue - 1 : cue + 1]
            gestures[cue - early : cue + late] = np.where(
                np.arange(len(near)) <= gain.argmax(), old, new
            )
    return Labelled(recording.samples, gestures)


def reaction(truth: Labelled, rate: int, decided: Decided) -> dict[str, float]:
    hand = np.where(decided["accepted"], decided["gesture"], 0)
    starts, stops, wrong = [], [], []
    for change in truth.edges()[1:-1]:
        old, new = truth.gestures[change - 1 : change + 1]
        since_s = (decided["end"] - change) / rate
        soon = (since_s > 0) & (since_s <= PIECE_S - 2 * FADE_S)
        if new:
            starts.append(_first_twice(hand[soon] == new, since_s[soon]))
        if old:
            stops.append(_first_twice(hand[soon] != old, since_s[soon]))
        wrong += [move not in (0, old, new) for move in hand[soon]]
    return {
        "Start, ms": 1000 * np.median(starts),
        "Stop, ms": 1000 * np.median(stops),
        "Wrong moves": 100 * np.mean(wrong),
    }


def _first_twice(met: np.ndarray, seconds: np.ndarray) -> float:
    return seconds[:-1][met[:-1] & met[1:]].min(initial=NEVER_S)


def settled(truth: Labelled, rate: int, end: np.ndarray) -> np.ndarray:
    """(window,) bool: the gesture has been held for a while."""
    edges = truth.edges()
    return end - edges[np.searchsorted(edges, end) - 1] >= SETTLE_S * rate


def taught(truth: Labelled, rate: int, decided: Decided) -> dict[str, float]:
    gestures = truth.gestures[decided["end"] - 1]
    counted = settled(truth, rate, decided["end"]) & (gestures != 0)
    done = decided["accepted"] & (decided["gesture"] == gestures)
    return {"Taught moves": balanced(done[counted], gestures[counted])}


def holding(truth: Labelled, rate: int, decided: Decided) -> dict[str, float]:
    """A study's measures of holds, and how `speed` and `intensity` behave in them."""
    end, edges = decided["end"], truth.edges()
    trial = np.searchsorted(edges, end) - 1
    gestures, held_ms = truth.gestures[end - 1], 1000 * (end - edges[trial]) / rate
    decisions = Decisions(decided["gesture"], decided["confidence"], decided["accepted"])
    found = hold_metrics(decisions, gestures, trial, held_ms, 0)
    moves = pd.DataFrame({name: decided[name] for name in ("speed", "intensity")})
    moves = moves.assign(trial=trial, ms=held_ms)[decided["accepted"] & (gestures != 0)]
    moves = moves[(decided["gesture"] == gestures)[moves.index]]
    steady = moves[moves.ms >= 1000 * SETTLE_S].groupby("trial")
    wavering = 100 * (steady.std() / steady.mean()).median()
    halfway = moves[moves.speed >= moves.trial.map(steady.speed.median()) / 2]
    rise_ms = halfway.groupby("trial").ms.min() - moves.groupby("trial").ms.min()
    return {
        "Moving": 100 * found["moving"],
        "Wrong": 100 * found["wrong_in_holds"],
        "Drops a minute": found["drops_a_minute"],
        "Dead holds": 100 * found["dead_holds"],
        "Variation of speed": wavering.speed,
        "Variation of intensity": wavering.intensity,
        "Speed at half, ms": rise_ms.quantile(0.9),
    }


def sureness(truth: Labelled, rate: int, decided: Decided) -> dict[str, float]:
    right = decided["gesture"] == truth.gestures[decided["end"] - 1]
    excess = (decided["confidence"] - right)[settled(truth, rate, decided["end"])]
    return {"Overconfidence": 100 * excess.mean()}


def stray(decided: Decided) -> dict[str, float]:
    return {"Stray moves": 100 * np.mean(decided["accepted"] & (decided["gesture"] != 0))}


def with_noise(signal: np.ndarray, rms: np.ndarray, count: int, spell: int) -> np.ndarray:
    """Simulated white noise of this RMS on `count` channels, drawn anew for each spell."""
    random, noisy = np.random.default_rng(0), signal.copy()
    for part in np.split(noisy, range(spell, len(noisy), spell)):
        channels = random.choice(len(rms), count, replace=False)
        part[:, channels] += random.standard_normal((len(part), count)) * rms[channels]
    return noisy


def three_dc_tasks(participant: int, pieces: int = 80) -> Iterator[Task]:
    train, test = recordings.three_dc(participant)
    whole, rate = spliced(test, 1000, participant, pieces), 1000
    rms = np.concatenate([trial.samples for trial in train]).std(axis=0)
    score = partial(reaction, whole, rate)
    holds = joined([Labelled(x, np.full(len(x), g)) for x, g in test[: 3 * len(test) // 4]])
    held = partial(holding, holds, rate)
    probes = [
        Probe("3DC", holds.samples, held),
        Probe("3DC, 3 faulty", with_noise(holds.samples, rms, 3, 7 * rate), held),
        Probe("3DC", whole.samples, score),
        Probe("3DC, 3 faulty", with_noise(whole.samples, rms, 3, 15 * rate), score),
        Probe(
            "3DC, 5 faulty",
            with_noise(whole.samples, rms, 5, 15 * rate),
            partial(sureness, whole, rate),
        ),
    ]
    yield Task(participant <= 6, rate, train, probes)
    left_out = 1 + np.random.default_rng(participant).permutation(10)[:4]
    known = spliced([each for each in test if each.gesture not in left_out], rate, 0, pieces)
    other = spliced([each for each in test if each.gesture in left_out], rate, 0, pieces)
    probes = [
        Probe("3DC", known.samples, partial(taught, known, rate)),
        Probe("3DC", other.samples, stray),
    ]
    yield Task(participant <= 6, rate, [t for t in train if t.gesture not in left_out], probes)


def myo_tasks(participant: int) -> Iterator[Task]:
    """The first half of each recording calibrates, without the time it takes to follow a cue."""
    for fidgeting, *cued in recordings.myo_sessions(participant):
        early = joined([Labelled(x[: len(x) // 2], y[: len(x) // 2]) for x, y in cued])
        late = joined([Labelled(x[len(x) // 2 :], y[len(x) // 2 :]) for x, y in cued])
        held = [Trial(x[300:800], gesture) for x, gesture in early.trials() if len(x) >= 800]
        late = with_true_onsets(late)
        probes = [
            Probe("Myo", late.samples, partial(reaction, late, MYO_RATE)),
            Probe("Myo", late.samples, partial(taught, late, MYO_RATE)),
            Probe("Myo", fidgeting.samples, stray),
        ]
        yield Task(participant <= 3, MYO_RATE, held, probes)


def rows_of(task: Task) -> Iterator[dict[str, object]]:
    for name in ("guard", "htd-lda", "htd-lda-reject"):
        decoder = fitted(task.calibration, task.rate, name)
        for probe in task.probes:
            for measure, value in probe.score(decoder.stream().push(probe.signal)).items():
                labels = {"decoder": name, "signal": probe.name, "measure": measure}
                yield {**labels, "first half": task.first_half, "value": value}


def intensities(subject: int) -> Iterator[dict[str, object]]:
    """Repetitions 1 and 2 of all efforts calibrate. The faulty signal has two noisy channels."""
    trials = recordings.efforts(subject)
    train = [trial for (_, turn), each in trials.items() if turn <= 2 for trial in each]
    decoder, rms = fitted(train, 1000), np.concatenate([x for x, _ in train]).std(axis=0)
    for (effort, turn), each in trials.items():
        if turn <= 2:
            continue
        signal, truth = joined([Labelled(x, np.full(len(x), g)) for x, g in each if g])
        for name, x in (("clean", signal), ("faulty", with_noise(signal, 3 * rms, 2, 3000))):
            out = decoder.stream().push(x)
            medians = pd.Series(out["intensity"]).groupby(truth[out["end"] - 1]).median()
            for gesture, value in medians.items():
                yield {"pair": (subject, gesture), "effort": effort, name: value}


def intensity() -> dict[str, float]:
    found = pd.DataFrame(row for subject in (2, 3, 4) for row in intensities(subject))
    found = found.groupby(["pair", "effort"]).mean()
    ordered = (found.clean.unstack().diff(axis=1).iloc[:, 1:] > 0).all(axis=1)
    moved = found[found.clean > 0]  # a weak gesture may be taken for rest
    change = 100 * (moved.faulty / moved.clean - 1).abs()
    return {
        **found.clean.groupby("effort").median().add_prefix("at "),
        "pairs": len(ordered),
        "ordered": ordered.sum(),
        "change": change.mean(),
        "cases": len(change),
        "under 15": (change < 15).sum(),
    }


def table(rows: pd.DataFrame) -> pd.DataFrame:
    """A row for each measure, and a column for each decoder and for each half of guard's people."""
    guard = rows[rows.decoder == "guard"]
    halves = guard.assign(decoder=np.where(guard["first half"], "First half", "Second half"))
    return pd.concat([rows, halves]).pivot_table("value", "measure", "decoder", sort=False)


def main() -> None:
    recordings.require_data()
    sources = [*map(three_dc_tasks, range(1, 13)), *map(myo_tasks, range(1, 7))]
    rows = pd.DataFrame(row for tasks in sources for task in tasks for row in rows_of(task))
    tables = {signal: table(own) for signal, own in rows.groupby("signal", sort=False)}
    save("guard_everyday", {**tables, "intensity": intensity()})


if __name__ == "__main__":
    main()
