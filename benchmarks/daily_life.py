"""Ignored activity, short gestures, waking and teaching, on real recordings with simulated faults.

Six people of MyoDisCo: ten rounds calibrate and ten test. The first 20 s of each activity are
taught, and false commands are counted from its 40th second on. A fault lasts for the whole signal,
on another channel for each person and signal.
"""

import warnings
from collections.abc import Callable, Iterator
from itertools import groupby
from typing import Any, NamedTuple

import guard_recordings as recordings
import numpy as np
import pandas as pd
from guard_recordings import Trial, balanced, fitted
from result_files import save
from scipy.ndimage import uniform_filter1d

from myoguard import Decoder

RATE, SNAP, REST = 200, 7, 9
CONTROLS = (1, 3, 4, 5, 8)
FAULTS = {"No fault": None, "One lifted": 0.02, "One under loud noise": 3.16}
FELT_STEPS = 4

Found = list[tuple[int, Any]]
"""The sample and the gesture of each command."""


def triggers(out: dict[str, np.ndarray]) -> Found:
    return list(zip(out["end"][out["trigger"]], out["gesture"][out["trigger"]], strict=True))


def toggles(out: dict[str, np.ndarray]) -> Found:
    return [(end, SNAP) for end in out["end"][np.diff(out["awake"], prepend=False)]]


def moves(out: dict[str, np.ndarray]) -> Found:
    """Each time that the hand has moved one way for 100 ms."""
    hand = zip(out["end"], np.where(out["accepted"], out["gesture"], REST), strict=True)
    runs = (list(run) for gesture, run in groupby(hand, lambda each: each[1]) if gesture != REST)
    return [run[FELT_STEPS - 1] for run in runs if len(run) >= FELT_STEPS]


def peak(samples: np.ndarray) -> int:
    return int(uniform_filter1d(np.abs(samples).mean(axis=1), RATE // 4).argmax())


class Person(NamedTuple):
    number: int
    train: list[Trial]
    test: list[Trial]
    ignored: list[np.ndarray]
    later: list[np.ndarray]

    @classmethod
    def read(cls, number: int) -> "Person":
        rounds, activities = recordings.disco(number)
        train, test = ([t for each in part for t in each] for part in (rounds[:10], rounds[10:]))
        test = [test[index] for index in np.random.default_rng(number).permutation(len(test))]
        signals = list(activities.values())
        ignored, later = [x[: 20 * RATE] for x in signals], [x[40 * RATE :] for x in signals]
        return cls(number, train, test, ignored, later)

    def held(self) -> list[Trial]:
        """Rest, and the strongest half second of five gestures."""
        trials = [each for each in self.train if each.gesture == REST]
        for x, gesture in self.train:
            if gesture in CONTROLS:
                middle = np.clip(peak(x), RATE // 4, len(x) - RATE // 4)
                trials.append(Trial(x[middle - RATE // 4 : middle + RATE // 4], gesture))
        return trials

    def spoiled(self, signal: np.ndarray, fault: float | None, turn: int) -> np.ndarray:
        """A `fault` under 1 is a lifted electrode's gain, and else the size of white noise."""
        if fault is None:
            return signal
        signal, channel = signal.copy(), (self.number + 3 * turn) % 8
        rms = np.concatenate([each.samples for each in self.held()])[:, channel].std()
        noise = rms * np.random.default_rng(turn).standard_normal(len(signal))
        own = signal[:, channel]
        own[:] = fault * (own + noise) if fault < 1 else own + fault * noise
        return signal

    def tried(
        self, decoder: Decoder, find: Callable[..., Found], gestures: tuple[int, ...], fault: Any
    ) -> tuple[list[tuple[Trial, Found]], float]:
        """Each test trial of these gestures with its commands, and false commands an hour."""
        trials = [each for each in self.test if each.gesture in gestures]
        signals = [np.concatenate([each.samples for each in trials]), *self.later]
        found, *false = (
            find(decoder.stream().push(self.spoiled(x, fault, n))) for n, x in enumerate(signals)
        )
        starts = np.cumsum([0, *(len(each.samples) for each in trials)])
        results = [
            (trial, [(at - start, g) for at, g in found if 0 < at - start <= len(trial.samples)])
            for trial, start in zip(trials, starts, strict=False)
        ]
        return results, sum(map(len, false)) * 3600 * RATE / sum(map(len, self.later))


def share(hits: Iterator[bool]) -> float:
    return 100 * float(np.mean(list(hits)))


def daily_rows(person: Person) -> Iterator[tuple[str, str, float]]:
    """Each measure's name, its fault and its value."""
    held, ignored = list(zip(*person.held(), strict=True)), person.ignored
    snaps = [x for x, gesture in person.train if gesture == SNAP]
    controllers = {
        "nothing ignored": Decoder(rate=RATE).fit(*held),
        "activity ignored": Decoder(rate=RATE).fit(*held, ignore=ignored),
    }
    brief = Decoder(rate=RATE, brief=True).fit(*zip(*person.train, strict=True), ignore=ignored)
    waking = Decoder(rate=RATE).fit(*held, ignore=ignored, wake=snaps)
    for name, fault in FAULTS.items():
        row = {}
        for way, decoder in controllers.items():
            tried, row[f"False moves an hour, {way}"] = person.tried(
                decoder, moves, CONTROLS, fault
            )
            done = ({g for _, g in got} == {trial.gesture} for trial, got in tried)
            row[f"Gestures done, {way}"] = share(done)
        tried, row["False triggers an hour"] = person.tried(brief, triggers, (*range(REST),), fault)
        once = [(trial, got) for trial, got in tried if [g for _, g in got] == [trial.gesture]]
        row["Short gestures, once and right"] = 100 * len(once) / len(tried)
        wrong = (any(g != trial.gesture for _, g in got) for trial, got in tried)
        row["Short gestures, with a wrong trigger"] = share(wrong)
        late = [got[0][0] - peak(trial.samples) for trial, got in once]
        row["Trigger after the peak, ms"] = 1000 * np.median(late) / RATE
        tried, row["False toggles an hour"] = person.tried(
            waking, toggles, (SNAP, *CONTROLS), fault
        )
        row["Snaps caught once"] = share(len(got) == 1 for t, got in tried if t.gesture == SNAP)
        row["Gestures taken for a snap"] = share(bool(got) for t, got in tried if t.gesture != SNAP)
        yield from ((measure, name, value) for measure, value in row.items())


def teaching_rows(participant: int) -> Iterator[tuple[str, str, float]]:
    """On 3DC, three gestures in turn are left out of the calibration and taught afterwards."""
    train, test = recordings.three_dc(participant)
    truth = np.array([each.gesture for each in test])

    def right(decoder: Decoder) -> np.ndarray:
        """(trial,) the share of right best guesses, from half a second in."""
        outs = ((decoder.stream().push(x), gesture) for x, gesture in test)
        return np.array([(out["gesture"] == g)[out["end"] > 500].mean() for out, g in outs])

    whole = right(fitted(train, 1000))
    for new in np.random.default_rng(participant).choice(range(1, 11), 3, replace=False):
        before = fitted([each for each in train if each.gesture != new], 1000)
        taught = before.teach(*zip(*(each for each in train if each.gesture == new), strict=True))
        for way, hits in (("Calibrated anew", whole), ("Taught", right(taught))):
            yield "The new gesture", way, 100 * hits[truth == new].mean()
            yield "The old gestures", way, balanced(hits[truth != new], truth[truth != new])


def table(rows: Iterator[tuple[str, str, float]]) -> pd.DataFrame:
    values = pd.DataFrame(rows, columns=["measure", "column", "value"])
    return values.pivot_table("value", "measure", "column", sort=False)


def main() -> None:
    recordings.require_data()
    warnings.simplefilter("ignore", UserWarning)
    daily = table(row for number in range(1, 7) for row in daily_rows(Person.read(number)))
    teaching = table(row for number in range(7, 13) for row in teaching_rows(number))
    save("daily_life", {"measures": daily, "teaching": teaching})


if __name__ == "__main__":
    main()
