"""guard beside HTD with LDA, both with default settings, on signals unlike the 3DC armband's.

Balanced accuracy on windows whose last 450 ms lie in one trial; alarms are the share of all
(window, channel) verdicts above one half, changes of gesture included. In the faulty columns a
quarter of the channels carry simulated white noise at -10 dB.
"""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd
from measure import DATA
from scipy.io import loadmat

from myoguard import Decoder

Labelled = tuple[np.ndarray, np.ndarray]
"""(sample, channel) and a gesture per sample."""


class Task(NamedTuple):
    name: str
    rate: int
    train: list[Labelled]
    test: list[Labelled]


def table(archive: zipfile.ZipFile, name: str) -> np.ndarray:
    return pd.read_csv(io.BytesIO(archive.read(name)), header=None).dropna().to_numpy(float)


def myo() -> Iterator[Task]:
    """Each file's first half calibrates, its second half tests."""
    with zipfile.ZipFile(DATA / "myo-readings.zip") as archive:
        names = sorted(name for name in archive.namelist() if name.endswith(".txt"))
        for session in sorted({name.split("/")[0] for name in names}):
            files = [table(archive, name) for name in names if name.startswith(f"{session}/")]
            halves = [
                [(h[:, :8], h[:, 8].astype(int)) for h in np.array_split(f, 2)] for f in files
            ]
            yield Task("Myo, 200 Hz", 200, *map(list, zip(*halves, strict=True)))


def ninapro() -> Iterator[Task]:
    """Odd repetitions calibrate, even ones test; a rest goes with the movement before it."""
    for path in sorted((DATA / "ninapro-db1").glob("*.mat")):
        content = loadmat(path)
        gesture, repetition = content["restimulus"].ravel(), content["rerepetition"].ravel()
        onsets = [*np.flatnonzero(np.diff(repetition.astype(int)) > 0) + 1, len(gesture)]
        sides: tuple[list[Labelled], list[Labelled]] = [], []
        for start, end in pairwise(onsets):
            sides[1 - repetition[start] % 2].append((content["emg"][start:end], gesture[start:end]))
        yield Task("NinaPro DB1, envelopes", 100, *sides)


def effort() -> Iterator[Task]:
    """Repetitions 1 and 2 calibrate, 3 and 4 test."""
    trials: dict[tuple[int, bool], list[Labelled]] = {}
    with zipfile.ZipFile(DATA / "contraction-intensity.zip") as archive:
        for name in sorted(archive.namelist()):
            if found := re.search(r"_(\d+)P_C(\d+)_R(\d+)", name):
                level, gesture, repetition = map(int, found.groups())
                samples = table(archive, name)
                labelled = samples, np.full(len(samples), gesture)
                trials.setdefault((level, repetition > 2), []).append(labelled)
    for trained, tested in ((50, 20), (50, 50), (50, 80), (20, 50), (20, 80), (80, 20)):
        name = f"Effort {trained}% to {tested}%"
        yield Task(name, 1000, trials[trained, False], trials[tested, True])
    pooled = ([x for level in (20, 50, 80) for x in trials[level, late]] for late in (False, True))
    yield Task("All efforts to all", 1000, *pooled)


def runs(gestures: np.ndarray) -> np.ndarray:
    return np.concatenate([[0], np.flatnonzero(np.diff(gestures)) + 1, [len(gestures)]])


def score(decoder: Decoder, task: Task, noise: np.ndarray) -> tuple[float, float]:
    random, truth, guess, alarms = np.random.default_rng(0), [], [], []
    for samples, gestures in task.test:
        faulty = random.permutation(len(noise)) < len(noise) // 4
        added = random.standard_normal(samples.shape) * noise * faulty
        out = decoder.stream().push(samples + (np.abs(added) if decoder.envelope else added))
        edges, end = runs(gestures), out["end"]
        steady = end - edges[np.searchsorted(edges, end) - 1] >= 0.45 * task.rate
        truth.append(gestures[end - 1][steady])
        guess.append(out["gesture"][steady])
        alarms.append(out["fault"].ravel() > 0.5)
    right = pd.Series(np.concatenate(guess) == np.concatenate(truth))
    return 100 * right.groupby(np.concatenate(truth)).mean().mean(), 100 * np.concatenate(
        alarms
    ).mean()


def measure(task: Task) -> dict[str, float]:
    cut = [(x[a:b], g[a]) for x, g in task.train for a, b in pairwise(runs(g))]
    trials, gestures = zip(*cut, strict=True)
    noise, row = np.concatenate(trials).std(axis=0) * 10**0.5, {}
    for method in ("guard", "htd-lda"):
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            decoder = Decoder(method, task.rate).fit(trials, gestures)
        row[method], alarms = score(decoder, task, 0 * noise)
        row[f"{method} faulty"] = score(decoder, task, noise)[0]
        if method == "guard":
            row["alarms"] = alarms
    return row


def main() -> None:
    if not DATA.is_dir():
        print("Skipped: no real recordings. Point MYOGUARD_TEST_DATA at them.")
        return
    tasks = (task for source in (myo, ninapro, effort) for task in source())
    rows = pd.DataFrame({"signal": task.name, **measure(task)} for task in tasks)
    means = rows.groupby("signal", sort=False).mean()
    means["errors, htd-lda / guard"] = (100 - means["htd-lda"]) / (100 - means["guard"]).clip(0.1)
    print(means.round(1).to_string())


if __name__ == "__main__":
    main()
