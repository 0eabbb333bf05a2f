"""The real recordings that guard's benchmarks read, as labelled trials."""

import io
import re
import sys
import warnings
import zipfile
from collections.abc import Iterable
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from measure import DATA
from scipy.io import loadmat

from myoguard import Decoder


class Trial(NamedTuple):
    samples: np.ndarray
    gesture: int
    """0 is rest."""


class Labelled(NamedTuple):
    samples: np.ndarray
    gestures: np.ndarray
    """(sample,)"""

    def edges(self) -> np.ndarray:
        """The first sample of each stretch of one gesture, and the number of samples."""
        changes = np.flatnonzero(np.diff(self.gestures)) + 1
        return np.concatenate([[0], changes, [len(self.gestures)]])

    def trials(self) -> list[Trial]:
        return [Trial(self.samples[a:b], self.gestures[a]) for a, b in pairwise(self.edges())]


def require_data() -> None:
    if not DATA.is_dir():
        print("Skipped: no real recordings. Point MYOGUARD_TEST_DATA at them.")
        sys.exit()


def fitted(trials: Iterable[Trial], rate: int, method: str = "guard", **options: Any) -> Decoder:
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        return Decoder(method, rate, **options).fit(*zip(*trials, strict=True))


def balanced(hits: np.ndarray, truth: np.ndarray) -> float:
    """The mean over gestures of each one's share of hits, in %."""
    return 100 * pd.Series(hits).groupby(truth).mean().mean()


def show(title: str, table: pd.DataFrame, decimals: int = 1) -> None:
    print(f"\n{title}\n{table.round(decimals).to_string()}", flush=True)


def csv_in(archive: zipfile.ZipFile, name: str) -> np.ndarray:
    rows = pd.read_csv(io.BytesIO(archive.read(name)), header=None, on_bad_lines="skip")
    return rows.dropna().to_numpy(np.float32)


def three_dc(participant: int) -> tuple[list[Trial], list[Trial]]:
    """The four training cycles and the four test cycles: 10 channels at 1000 Hz."""
    sides: dict[str, list[Trial]] = {"train": [], "test": []}
    with zipfile.ZipFile(DATA / "3dc" / f"Participant{participant}.zip") as archive:
        for name in sorted(archive.namelist()):
            if found := re.search(r"(train|test)/EMG/.*_(\d+)\.txt", name):
                sides[found[1]].append(Trial(csv_in(archive, name), int(found[2])))
    return sides["train"], sides["test"]


def myo_sessions(participant: int) -> list[list[Labelled]]:
    """The nth participant's sessions, from 1: 8 channels at 200 Hz, labelled by the cue.

    A session's first recording is fidgeting. Each other one alternates rest with one gesture.
    """
    with zipfile.ZipFile(DATA / "everyday" / "myo-readings.zip") as archive:
        names = sorted(name for name in archive.namelist() if re.search(r"\d/\d\.txt", name))
        folders = sorted({name.rpartition("/")[0] for name in names})
        person = sorted({folder.rpartition("-")[0] for folder in folders})[participant - 1]
        sessions = [
            [csv_in(archive, name) for name in names if name.startswith(f"{folder}/")]
            for folder in folders
            if folder.startswith(f"{person}-")
        ]
    return [[Labelled(x[:, :8], x[:, 8].astype(int)) for x in files] for files in sessions]


def disco(person: int) -> tuple[list[list[Trial]], dict[str, np.ndarray]]:
    """Twenty rounds of short gestures, and two minutes of five activities: a Myo at 200 Hz.

    The gestures keep MyoDisCo's numbers, so 7 is a snap and 9 is rest.
    """
    rounds: dict[int, list[Trial]] = {}
    with zipfile.ZipFile(DATA / "everyday" / "disco.zip") as archive:
        for name in sorted(archive.namelist()):
            if found := re.search(rf"S{person}/day1/R_(\d+)_C_(\d)", name):
                trial = Trial(csv_in(archive, name), int(found[2]))
                rounds.setdefault(int(found[1]), []).append(trial)
    with zipfile.ZipFile(DATA / "everyday" / "life.zip") as archive:
        named = (re.search(rf".*S{person}/ADL/(\w+)_EMG.*", each) for each in archive.namelist())
        activities = {each[1]: csv_in(archive, each[0])[:, 1:] for each in named if each}
    return [rounds[number] for number in sorted(rounds)], activities


def efforts(subject: int) -> dict[tuple[int, int], list[Trial]]:
    """The trials of each (effort in %, repetition): 8 channels at 1000 Hz."""
    trials: dict[tuple[int, int], list[Trial]] = {}
    with zipfile.ZipFile(DATA / "everyday" / "intensity.zip") as archive:
        for name in sorted(archive.namelist()):
            if found := re.search(rf"S{subject}_([258]0)P_C(\d+)_R(\d+)", name):
                effort, gesture, repetition = map(int, found.groups())
                trial = Trial(csv_in(archive, name), gesture - 1)
                trials.setdefault((effort, repetition), []).append(trial)
    return trials


def grid(side: str) -> list[Trial]:
    """The middle 3 s of each cue of "Train" or "Test": 16 rows of 4 channels at 1000 Hz."""
    trials = []
    with zipfile.ZipFile(DATA / "grid.zip") as archive:
        order = loadmat(io.BytesIO(archive.read("arraymap.mat")))["arraymap"].ravel() - 1
        for name in sorted(archive.namelist()):
            if re.search(rf"{side}/.*\.mat", name):
                content = loadmat(io.BytesIO(archive.read(name)), simplify_cells=True)
                samples = content["raw"][:, order].astype(np.float32)
                for cue, gesture in enumerate([0, *content["p"]["sequence"].tolist()]):
                    trials.append(Trial(samples[5000 * cue + 1000 : 5000 * cue + 4000], gesture))
    return trials
