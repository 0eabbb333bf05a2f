"""Which artifacts a study needs for one subject, and under which labels they are found."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from myoguard.core.errors import InputError
from myoguard.core.rest import is_rest, named_rest
from myoguard.core.seeding import generator
from myoguard.core.settings import Method
from myoguard.storage.artifacts.keys import digest
from myoguard.storage.artifacts.schema import DERIVED
from myoguard.storage.recordings.entry import Entry
from myoguard.storage.recordings.subject import Subject
from myoguard.study.adapt_modes import trials_used
from myoguard.study.definition import Study
from myoguard.study.graph import SignalSteps, Trials, classify_step, trial_numbers
from myoguard.study.probes import probed_faults, probes_of
from myoguard.study.scenarios import Faults, faults_for
from myoguard.study.splits.base import Fold, TrialTable
from myoguard.study.steps.classify import Classify
from myoguard.study.steps.donors import Donor, donors_for
from myoguard.study.steps.score import Score
from myoguard.study.steps.step import Step
from myoguard.study.steps.wearer import Probes


@dataclass(eq=False)
class PlannedStep:
    """A step in its place in the study. Methods that need the same one share it."""

    step: Step
    labels: dict[str, Any]
    """Its `fold` and `side` or, if it needs no fold, its `contaminant`, `snr` and `case`.

    A score also has the `sessions` that it tests.
    """
    methods: list[str] = field(default_factory=list)

    @property
    def stage(self) -> str:
        return self.step.stage

    @property
    def key(self) -> str:
        return self.step.key

    @property
    def fold(self) -> int | None:
        return self.labels.get("fold")

    def record(self) -> dict[str, Any]:
        return {"stage": self.stage, "key": self.key, "methods": self.methods, **self.labels}


class SubjectPlan:
    """A subject's steps, each after its inputs. It holds labels and keys, never signals."""

    def __init__(
        self,
        study: Study,
        recordings: Sequence[Entry],
        noises: dict[str, Entry],
        folds: int | None = None,
        others: Callable[[], list[Subject]] = list,
    ) -> None:
        """`noises` holds the recordings that contaminants name; `folds` limits their number.

        `others` gives the data set's other subjects, for a split that trains on them.
        """
        self.study, settings = study, study.settings
        self.subject = subject = study.subject(recordings)
        self.remarks = list(subject.remarks)
        if unlabelled := sum(not entry.trials for entry in recordings):
            self.remarks.append(
                f"Subject {subject.name}: leaving out {unlabelled} recordings without labels."
            )
        self.faults = faults_for(
            settings.contamination, subject, settings.seed, self.remarks.append
        )
        if settings.score.epochs is not None:
            subject.require_order("score.epochs")
        if settings.contamination.span == "subject" and self.faults.variants:
            subject.require_order('contamination.span = "subject"')
        self.folds = self._folds()[:folds]
        self._donors: tuple[Donor, ...] = ()
        if donation := self.folds[0].donation:
            rng = generator(settings.seed, subject.name, "donors")
            self._donors = donors_for(subject, others(), donation, rng)
        self.remarks += _session_remarks(subject, self.folds, settings.split.name)
        if settings.split.name == "chronological":
            self.remarks += _recording_remarks(subject)
        if settings.contamination.normalise and self.faults.variants:
            self.remarks.append(
                "Contaminated channels are scaled back to their clean full scale "
                "(contamination.normalise), which undoes a fault that only changes the level."
            )

        def signals_of(source: Subject) -> SignalSteps:
            return SignalSteps(
                source, settings.contamination, noises, settings.seed, study.describer
            )

        self._signals = signals_of(subject)
        labels, stated = subject.labels.tolist(), settings.score.rest
        stated = subject.stated_rest if stated is None else stated
        self._named_rest = self._rest = named_rest(labels, stated, "score.rest")
        if self._rest is None:  # nothing is fitted yet, so a label of 0 is the best guess
            self._rest = next((code for code, each in enumerate(labels) if is_rest(each)), None)
        self._probed = probed_faults(self.faults, settings.score.wearer)
        self._sides = []
        for fold in self.folds:
            train, test = Trials(self._signals, fold.train), Trials(self._signals, fold.test)
            probes = probes_of(train, test, settings, self._rest, signals_of)
            self._sides.append((train, test, probes))
        if probes and settings.score.wearer.contaminants and not self._probed.variants:
            self.remarks.append(
                "score.wearer names none of the study's faults, so it has clean signal alone."
            )
        self._usable = np.ones(len(subject.start), bool)
        """(trial,) whether each is as long as every method's window."""
        planned: dict[tuple[Any, ...], PlannedStep] = {}
        for name, method in study.methods.items():
            self._check_windows(name, method)
            for step, labels in self._steps_of(method):
                each = planned.setdefault((step.key, *labels.values()), PlannedStep(step, labels))
                if name not in each.methods:
                    each.methods.append(name)
        self.steps = list(planned.values())

    def _folds(self) -> list[Fold]:
        subject = self.subject
        if len(subject.labels) < 2:
            raise InputError(
                f"all trials hold the gesture {subject.labels[0]}. Ingest a second one."
            )
        trials = TrialTable(
            subject.gesture,
            subject.repetition,
            subject.session,
            lambda: subject.trials_of(subject.read()),
            subject.sessions,
            subject.require_order,
        )
        rng = generator(self.study.settings.seed, subject.name, "split")
        return self.study.folds(trials, rng)

    def _check_windows(self, name: str, method: Method) -> None:
        subject = self.subject
        preprocessor = self._signals.preprocess(method.preprocess, None).preprocessor
        self.remarks += preprocessor.remarks
        usable = subject.end - subject.start >= preprocessor.width
        self._usable &= usable
        for number, fold in enumerate(self.folds):
            if len(self._trained(fold.train & usable)) < 2 or not (fold.test & usable).any():
                raise InputError(
                    f"in fold {number}, too few trials are as long as the window of {name!r} "
                    f"({method.preprocess.window_ms:g} ms) to train on two gestures and test. "
                    "Shorten preprocess.window_ms, or record more."
                )

    def _trained(self, trials: np.ndarray) -> list[int]:
        """The codes of the gestures in a (trial,) mask, and in the donors' trials."""
        given = (code for donor in self._donors for code in donor.gestures)
        return sorted({*self.subject.gesture[trials].tolist(), *given})

    def _steps_of(self, method: Method) -> Iterator[tuple[Step, dict[str, Any]]]:
        """The method's steps with their labels. Those of a probe have the label `probe` too."""
        settings, describer = self.study.settings, self.study.describer
        faults, probed = (Faults(), Faults()) if method.clean_only else (self.faults, self._probed)
        for number, (train, test, probes) in enumerate(self._sides):
            adapting, run_on = self._adapting(method, number), test
            if method.adapt == "running":
                run_on = Trials(test.signals, test.mask | adapting)
            step_of = partial(
                classify_step,
                seed=settings.seed,
                describer=describer,
                adapting=adapting,
                named_rest=self._named_rest,
                donors=self._donors,
            )
            decided = step_of(method, faults, train, run_on)
            if number == 0:
                yield from _signal_steps(decided)
            yield from _fold_steps(decided, number)
            in_probe = {name: step_of(method, probed, *probe) for name, probe in probes.items()}
            for name, step in in_probe.items():
                # Only the spliced signal is new, and it belongs to its fold.
                own_signals = _signal_steps(step) if name == "changes" else ()
                for each, labels in (*own_signals, *_fold_steps(step, number)):
                    yield each, {**labels, "fold": number, "probe": name}
            verdicts = decided.test.verdicts
            score = Score(
                settings.score,
                describer.metrics(self.study.metrics),
                decided,
                trial_numbers(test.mask),
                None if verdicts is None or verdicts.is_oracle else verdicts,
                Probes(in_probe.get("changes"), in_probe.get("untaught")),
            )
            sessions = [
                self.subject.sessions[c] for c in np.unique(self.subject.session[test.mask])
            ]
            yield score, {"fold": number, "side": "test", "sessions": ", ".join(sessions)}

    def _adapting(self, method: Method, fold: int) -> np.ndarray | None:
        offered = self.folds[fold].adapt
        if method.adapt is None or offered is None:
            return None
        rng = generator(self.study.settings.seed, self.subject.name, "adapt", fold)
        return trials_used(method.adapt, self.subject, offered, self._rest, rng)

    def steps_until(self, stage: str) -> list[PlannedStep]:
        """The steps of `stage` and of the stages before it, and whatever those read."""
        wanted = DERIVED[: DERIVED.index(stage) + 1]
        needed: set[str] = set()
        for each in reversed(self.steps):
            if each.stage in wanted or each.key in needed:
                needed.update([each.key, *(read.key for read in each.step.inputs)])
        return [each for each in self.steps if each.key in needed]

    def _missed(self, fold: Fold) -> dict[str, list[str]]:
        """The gestures that a fold does not `test`, and the tested ones it does not `train`."""
        subject, scoring = self.subject, self.study.settings.score
        shortest_ms = scoring.settle_ms if scoring.every_ms else 0
        settled = 1000 * (subject.end - subject.start) >= shortest_ms * subject.rate_hz
        codes = np.arange(len(subject.labels))
        trained = np.isin(codes, self._trained(fold.train & self._usable))
        tested = np.isin(codes, subject.gesture[fold.test & settled & self._usable])
        names = subject.labels.astype(str)
        return {"test": names[~tested].tolist(), "train": names[tested & ~trained].tolist()}

    def record(self) -> dict[str, Any]:
        """What the store keeps so that these artifacts can be found by label."""
        subject = self.subject
        return {
            "subject": subject.name,
            "group": subject.group,
            "simulated": subject.simulated,
            "rate_hz": subject.rate_hz,
            "channels": subject.channels,
            "sessions": subject.sessions,
            "gestures": subject.labels.astype(str).tolist(),
            "missed": {str(number): self._missed(fold) for number, fold in enumerate(self.folds)},
            "recordings": subject.keys,
            "fingerprint": digest([entry.fingerprint for entry in subject.entries]),
            "scenarios": [
                {**each.labels, "channels": each.channels, "faulty_channels": each.faulty_channels}
                for each in self.faults.scenarios()
            ],
            "steps": [each.record() for each in self.steps],
        }


def _signal_steps(decided: Classify) -> Iterator[tuple[Step, dict[str, Any]]]:
    """The steps that need no fold. Only one that serves a single case has a `case`."""
    sides = [decided.test.side]
    if decided.test.verdicts:
        sides.append(decided.test.verdicts.evidence)
    for side in sides:
        for scenario, extract in side.scenarios:
            of_signal = {**scenario.labels, "case": None}
            if extract.signal.source:
                yield extract.signal.source, of_signal
            yield extract.signal, of_signal
            yield extract, of_signal if extract.channels is None else scenario.labels


def _fold_steps(decided: Classify, fold: int) -> Iterator[tuple[Step, dict[str, Any]]]:
    for side, recovered in (("test", decided.test), ("train", decided.train)):
        for step in (recovered.verdicts, recovered.virtual) if recovered else ():
            if step:
                yield step, {"fold": fold, "side": side}
    yield decided, {"fold": fold, "side": "test"}


def _session_remarks(subject: Subject, folds: list[Fold], split: str) -> list[str]:
    """Which sessions train and which test, for the splits that go by time."""
    if len(subject.sessions) < 2 or split not in ("sessions", "later-sessions", "chronological"):
        return []

    def named(trials: np.ndarray) -> str:
        return ", ".join(subject.sessions[code] for code in np.unique(subject.session[trials]))

    order = f" The sessions' order is from {subject.order_from}." if subject.order_from else ""
    sides = "; ".join(
        f"training on {named(fold.train)} and testing on {named(fold.test)}" for fold in folds
    )
    return [f"Sessions: {sides}.{order}"]


def _recording_remarks(subject: Subject) -> list[str]:
    """The order of two recordings that hold the same repetition, which only names or times tell."""
    holder: dict[tuple[int, int, int], int] = {}
    labels = zip(subject.session, subject.gesture, subject.repetition, strict=True)
    for trial, recording in zip(labels, subject.recording.tolist(), strict=True):
        if (first := holder.setdefault(trial, recording)) != recording:
            earlier, later = subject.entries[first].name, subject.entries[recording].name
            return [
                f"Subject {subject.name}: {earlier} and {later} hold the same repetitions in one "
                "session, and count in that order. If that is wrong, ingest them as two sessions."
            ]
    return []
