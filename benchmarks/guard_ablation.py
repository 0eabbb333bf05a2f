"""What each of guard's rules is worth: every row switches one off, or sets `caution`.

    python benchmarks/guard_ablation.py [detector] [classifier]

It decides which rules stay, so of 3DC it uses participants 1 to 6 alone. The signals are those
of guard_everyday.py and guard_faults.py. Features are computed once for all rows.
"""

import sys
from collections.abc import Iterator
from functools import partial

import guard_everyday as everyday
import guard_recordings as recordings
import numpy as np
import pandas as pd
from guard_everyday import Decided, Probe, Task
from guard_faults import COMMON, DESIGN, RATE, SPELL
from guard_other_signals import ninapro
from guard_recordings import Labelled, balanced
from result_files import save

from myoguard.core.decisions import Recognition
from myoguard.core.envelope import looks_like_envelope
from myoguard.decoder import inputs
from myoguard.guard.classifier import GuardClassifier
from myoguard.guard.detector import GuardDetector
from myoguard.guard.parameters import ClassifierParameters, DetectorParameters
from myoguard.guard.run.features import amplitudes
from myoguard.methods.calibration import calibrate
from myoguard.methods.catalog import method_named
from myoguard.stages.control.command import Commander
from myoguard.stages.control.effort import Efforts
from myoguard.stages.control.latch import Latch
from myoguard.stages.features.base import method_features
from myoguard.stages.preprocess.preprocessor import Preprocessor

NEVER = 1e9
DETECTOR_RULES: dict[str, dict[str, object]] = {
    "the running mean": {"smoothing_ms": 0},
    "the shape": {"shape_weight": 0, "shape_odds": 2, "gain_odds": 0.6},
    "the coupling": {"coupling_noise": NEVER},
    "the skew": {"skew_weight": 0},
    "other efforts": {"effort_range": 0},
    "wide patterns": {"wide": 1},
    "the gains": {"gain_odds": 0},
    "the noises": {"noise_odds": 0},
    "anything": {"anything_cost": 200},
    "muting": {"muting": 0},
    "doubt": {"doubt": 1e-6},
}
CLASSIFIER_RULES: dict[str, dict[str, object]] = {
    "the whitening W": {"metric_shrinkage": 1000},
    "smoothed centres": {"centre_ms": 0},
    "the forward filter": {"switch_ms": 1},
    "the mean window": {"hold_ms": 0},
    "lookalikes": {"lookalike_ms": 1e12},
}
LATCH_RULES: dict[str, dict[str, object]] = {
    "min_confidence": {"min_confidence": 0},
    "lead": {"lead": 0},
    "likeness": {"likeness": 0},
    "confirm_ms": {"confirm_ms": 0},
    "effort": {"effort": 0},
    "margin": {"margin": NEVER},
    "kept_likeness": {"kept_likeness": 0},
    "credit_ms": {"credit_ms": 0},
}
CAUTIONS = {"0": 0, "0.8": 0.8, "1, the default": 1, "1.2": 1.2}


def accuracy(truth: Labelled, rate: int, decided: Decided) -> dict[str, float]:
    counted = everyday.settled(truth, rate, decided["end"])
    gestures = truth.gestures[decided["end"][counted] - 1]
    return {"Right": balanced(decided["gesture"][counted] == gestures, gestures)}


def alarms(decided: Decided) -> dict[str, float]:
    return {"Alarms": 100 * np.mean(decided["fault"] > 0.5)}


def fault_tasks(participant: int) -> Iterator[Task]:
    """Each spell has another kind of fault, on five other channels."""
    train, test = recordings.three_dc(participant)
    truth, random = everyday.spliced(test, RATE, participant, 110), np.random.default_rng(0)
    rms = np.concatenate([x for x, _ in train]).std(axis=0)
    probes = [Probe("clean", truth.samples, alarms)]
    for name, faults in (("5 common", COMMON), ("5 like EMG", DESIGN)):
        signal, kinds = truth.samples.copy(), list(faults.values())
        for spell, part in enumerate(np.split(signal, range(SPELL, len(signal) - SPELL, SPELL))):
            fault = kinds[(spell + 5 * participant) % len(kinds)]
            for c in random.permutation(len(rms))[:5]:
                part[:, c] = fault(part[:, c] / rms[c], random) * rms[c]
        probes.append(Probe(name, signal, partial(accuracy, truth, RATE)))
    yield Task(True, RATE, train, probes)
    one_each = list({trial.gesture: trial for trial in train}.values())
    yield Task(True, RATE, one_each, [Probe("one trial each", truth.samples[:60_000], alarms)])


def effort_task(subject: int) -> Task:
    trials = recordings.efforts(subject)
    other = np.concatenate([x for effort in (20, 80) for x, _ in trials[effort, 1]])
    train = [trial for turn in (1, 2, 3, 4) for trial in trials[50, turn]]
    return Task(True, RATE, train, [Probe("other efforts", other, alarms)])


def envelope_task() -> Task:
    first = next(ninapro())
    train = [trial for recording in first.train for trial in recording.trials()]
    signal = everyday.joined(first.test[::3]).samples
    return Task(True, first.rate, train, [Probe("envelopes", signal, alarms)])


class Prepared:
    """A task's features, and the parts that the defaults give."""

    def __init__(self, task: Task) -> None:
        method = method_named("guard")
        samples, gestures = zip(*task.calibration, strict=True)
        self.labels, codes = np.unique(gestures, return_inverse=True)
        raw, turns = inputs.as_trials(samples, None), inputs.counted_repetitions(gestures)
        windows = Preprocessor(method.preprocess, task.rate, looks_like_envelope(raw))
        self.data = calibrate(raw, codes, turns, 0, windows, method.features, None, 0)
        self.efforts = Efforts.fit(self.data.amplitudes, self.data.gestures, 0)
        self.probes = []
        for probe in task.probes:
            start = windows.window_starts(len(probe.signal))
            signal, end = np.ascontiguousarray(probe.signal.T), start + windows.width
            features = method_features(method.features, signal, start, end, task.rate)
            self.probes.append((probe, features, end))
        self.faults, self.classifier = self.detect({}), self.fit_classifier({})
        self.seen = self.recognise(self.classifier, self.faults)

    def detect(self, changes: dict[str, object]) -> list[np.ndarray]:
        detector = GuardDetector(DetectorParameters.model_validate(changes)).fit(self.data)
        return [detector.start()(each, end == end[0]).fault for _, each, end in self.probes]

    def fit_classifier(self, changes: dict[str, object]) -> GuardClassifier:
        data, parameters = self.data, ClassifierParameters.model_validate(changes)
        classifier = GuardClassifier(data.features.shape[1], "guard", parameters=parameters)
        flat = data.features.reshape(len(data.features), -1)
        return classifier.fit(flat, data.gestures, data.repetitions, 0, data.rectified)

    def recognise(self, classifier: GuardClassifier, faults: list[np.ndarray]) -> list[Recognition]:
        return [
            classifier.recogniser()(features.reshape(len(end), -1), 1 - fault, end == end[0], None)
            for (_, features, end), fault in zip(self.probes, faults, strict=True)
        ]

    def scores(self, part: str, changes: dict[str, object]) -> dict[str, float]:
        """Every probe's measures, with these changes to the detector, classifier or latch."""
        faults, seen, latch = self.faults, self.seen, Latch()
        if part == "detector":
            faults = self.detect(changes)
            seen = self.recognise(self.classifier, faults)
        elif changes.keys() & ClassifierParameters.model_fields.keys():
            seen = self.recognise(self.fit_classifier(changes), faults)
        else:
            latch = Latch(**changes)
        found = {}
        for (probe, features, end), fault, own in zip(self.probes, faults, seen, strict=True):
            command = Commander(latch, self.efforts, self.data.preprocessor.step_ms)
            sizes = amplitudes(features, self.data.rectified)
            decided = command(own, sizes, fault <= 0.5, end == end[0])._asdict()
            decided |= {"end": end, "fault": fault, "gesture": self.labels[decided["gesture"]]}
            found |= {
                f"{name} ({probe.name})": value for name, value in probe.score(decided).items()
            }
        return found


def tasks_of(part: str) -> Iterator[Task]:
    for participant in range(1, 7):
        if part == "detector":
            yield from fault_tasks(participant)
        else:
            yield from everyday.three_dc_tasks(participant)
    for participant in range(1, 7):
        task = next(everyday.myo_tasks(participant))  # the first session
        fidgeting = [task.probes[-1]._replace(name="fidgeting", score=alarms)]
        yield task._replace(probes=fidgeting) if part == "detector" else task
        rms = np.concatenate([x for x, _ in task.calibration]).std(axis=0)
        if part == "detector":
            truth = task.probes[0].score.args[0]
            noisy = everyday.with_noise(truth.samples, rms, 3, 15 * task.rate)
            yield task._replace(
                probes=[Probe("Myo, 3 noisy", noisy, partial(accuracy, truth, task.rate))]
            )
        else:
            noise = rms * np.random.default_rng(0).standard_normal((20 * task.rate, len(rms)))
            yield task._replace(probes=[Probe("noise", noise, everyday.stray)])
    if part == "detector":
        yield effort_task(2)
        yield envelope_task()


def main() -> None:
    recordings.require_data()
    cautions = {label: {"caution": value} for label, value in CAUTIONS.items()}
    tables = {
        "detector": {"without": {"nothing": {}, **DETECTOR_RULES}},
        "classifier": {
            "without": {"nothing": {}, **CLASSIFIER_RULES, **LATCH_RULES},
            "caution": cautions,
        },
    }
    for part in sys.argv[1:] or tables:
        rows = pd.DataFrame(
            {"table": table, "row": label, **prepared.scores(part, changes)}
            for prepared in map(Prepared, tasks_of(part))
            for table, variants in tables[part].items()
            for label, changes in variants.items()
        )
        means = rows.groupby(["table", "row"], sort=False).mean()
        save(f"guard_ablation_{part}", {table: means.loc[table] for table in tables[part]})


if __name__ == "__main__":
    main()
