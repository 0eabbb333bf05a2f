"""Labelling a file's recording with its subject, session, name, gestures and repetitions."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from pathlib import Path

from myoguard.core.errors import InputError, MissingRateError
from myoguard.core.recording import Gesture, Recording, Trial
from myoguard.core.rest import is_rest
from myoguard.datasets.assembly.trials import (
    label_value,
    number_repetitions,
    split_at_parts,
)
from myoguard.datasets.clocks.timing import MEASURED_RATE_DOUBT
from myoguard.datasets.paths.files import Found
from myoguard.datasets.paths.patterns import PathLabels, Pattern
from myoguard.datasets.public.catalogue import in_public_repository, recognise
from myoguard.datasets.readers import better_copy, read_source
from myoguard.datasets.sheet import CompanionFileError, LabelRun, NotARecordingError, ReadOptions
from myoguard.storage.recordings.entry import Entry

_DESCRIPTIONS = re.compile(
    r"(readme|licen[cs]e|changes|changelog|sample_rate)(\.\w+)?|participants\.tsv"
    r"|.*_events\.csv|(.*_)?(events|channels|electrodes|scans|sessions)\.tsv"
    r"|sub-.*_(physio|physioevents|stim)\.tsv|.*\.(json|md|html?|xml|ya?ml|toml|py|m|r|ipynb|log)",
    re.I,
)
_DEVICE = re.compile(r"_(acq|recording)-[A-Za-z0-9+]+")
# Such a file that holds no recording is a broken one, not a stray one.
_RECORDING_SUFFIXES = {".csv", ".tsv", ".mat", ".edf", ".bdf", ".c3d", ".xdf", ".npy", ".npz"}


class PassedOver(Exception):
    """The file is not meant to be stored; the message says why."""


@dataclass(frozen=True)
class Naming:
    pattern: str | None = None
    subject: str | None = None
    session: str | None = None
    group: str | None = None
    exclude: tuple[str, ...] = ()
    known_layout_only: bool = False

    def __post_init__(self) -> None:
        for field in ("subject", "session"):
            value = getattr(self, field)
            if value is not None and not value.strip():
                raise InputError(f"--{field} is empty. Give a name, or leave the option out.")


class Labeller:
    """Repetitions that no file states count on from those stored for the subject and session."""

    def __init__(
        self, naming: Naming, options: ReadOptions, stored: Iterable[Entry], given: Iterable[Path]
    ) -> None:
        self._naming, self._options, self._given = naming, options, set(given)
        self._rates: dict[tuple[str, str, str], float] = {}
        self._pattern = Pattern(naming.pattern) if naming.pattern else None
        self._counts: dict[tuple[str, str], Counter[Gesture]] = defaultdict(Counter)
        self._trials: dict[tuple[str, str, str], tuple[Trial, ...]] = {}
        for entry in stored:
            self.accept(entry)

    def accept(self, recording: Recording | Entry) -> None:
        identity = recording.subject, recording.session, recording.name
        self._trials[identity], self._rates[identity] = recording.trials, recording.rate_hz
        counts = self._counts[recording.subject, recording.session]
        moving = [trial for trial in recording.trials if not is_rest(trial.gesture, recording.rest)]
        for trial in moving or recording.trials:
            counts[trial.gesture] = max(counts[trial.gesture], trial.repetition)

    def read(self, found: Found) -> Recording:
        self._pass_over_unwanted(found)
        if found.error:
            raise found.error
        labels = self._path_labels(found)
        self._pass_over_copy(found)
        try:
            recording = read_source(found.source, self._options_for(labels))
        except CompanionFileError:
            raise PassedOver("it belongs to a recording in another file") from None
        except MissingRateError:
            # A public repository may hold other data too. That is read once its rate is given.
            if found.given or self._pattern or not in_public_repository(found.route):
                raise
            raise PassedOver("not part of the data set, and without a rate") from None
        except NotARecordingError:
            expected = found.route.suffix.casefold() in _RECORDING_SUFFIXES
            if found.given or expected or labels.defaults or self._names_suffix(found):
                raise
            raise PassedOver("not a recording") from None
        if recording.notes.get("too_short"):
            raise InputError(
                f"{found.source.place}: {recording.samples.shape[0]} samples are too few to be a "
                "recording. If they are EMG all the same, name the columns with --channels."
            )
        naming, fields = self._naming, labels.fields
        recording = replace(
            recording,
            # A NinaPro file's name is unique, whichever folder or archive it comes in.
            name=found.route.stem if recording.notes["format"] == "ninapro" else labels.name,
            subject=naming.subject or fields.get("subject", recording.subject),
            session=naming.session or fields.get("session", recording.session),
            group=naming.group or fields.get("group", recording.group),
        )
        trials = self._trials_of(recording, labels.fields)
        return replace(recording, trials=trials, rate_hz=self._rate_of(recording))

    def _options_for(self, labels: PathLabels) -> ReadOptions:
        """The user's options, and what a public data set's layout implies for the others."""
        implied = {
            name: value
            for name, value in {**labels.defaults, **labels.conventions}.items()
            if getattr(self._options, name) == getattr(ReadOptions, name)
        }
        if self._options.raw:
            implied.pop("envelope", None)
        return replace(self._options, **implied)

    def _rate_of(self, recording: Recording) -> float:
        """A rate that is measured only roughly yields to a near one that the data set has."""
        if not recording.notes.get("rate_in_doubt"):
            return recording.rate_hz
        own = self._rates.get((recording.subject, recording.session, recording.name))
        known = [own] if own else self._rates.values()
        near = (rate for rate in known if abs(rate / recording.rate_hz - 1) <= MEASURED_RATE_DOUBT)
        return next(near, recording.rate_hz)

    def _pass_over_copy(self, found: Found) -> None:
        """Passes over a file whose recording is read from a better file beside it."""
        copy = better_copy(found.source)
        if copy is None or (found.given and copy.path not in self._given):
            return
        name = copy.path.name
        other = Found(copy, found.route.with_name(name), found.relative.with_name(name))
        try:
            self._pass_over_unwanted(other)
            self._path_labels(other)
        except PassedOver:
            return
        raise PassedOver("a file beside it holds the same recording")

    def _pass_over_unwanted(self, found: Found) -> None:
        parts = found.relative.parts
        for unwanted in self._naming.exclude:
            if any(fnmatchcase(text, unwanted) for text in (*parts, str(found.relative))):
                raise PassedOver("excluded")
        if "rejected" in (part.casefold() for part in parts[:-1]):
            raise PassedOver("in a folder called rejected")
        if found.route.name.startswith("sub-") and {"derivatives", "sourcedata"} & {*parts[:-1]}:
            raise PassedOver("a copy of a BIDS recording, in derivatives or sourcedata")
        asked = found.route.suffix.casefold() == ".json" and (
            found.given or self._names_suffix(found)
        )
        if _DESCRIPTIONS.fullmatch(found.route.name) and not asked:
            raise PassedOver("not a recording")

    def _names_suffix(self, found: Found) -> bool:
        suffix = found.route.suffix.casefold()
        return bool(suffix and self._pattern and self._pattern.text.casefold().endswith(suffix))

    def _path_labels(self, found: Found) -> PathLabels:
        public = recognise(found.route)
        known = public[1] if public else None
        if self._naming.known_layout_only and not known:
            raise PassedOver("not part of the data set")
        if self._pattern is None:
            return known or PathLabels(str(found.relative.with_suffix("")))
        if labels := self._pattern.match(found.route):
            return replace(labels, defaults=known.defaults) if known else labels
        if found.given:
            raise InputError(
                f"{found.source.place} does not fit --pattern {self._pattern.text!r}. "
                "The pattern must fit the end of the path."
            )
        raise PassedOver("its path does not fit the pattern")

    def _earlier_trials(self, recording: Recording) -> tuple[Trial, ...]:
        """Its own, or else those of a device that BIDS marks as recording at the same time."""
        own = recording.subject, recording.session, recording.name
        if own in self._trials or recording.notes["format"] != "bids":
            return self._trials.get(own, ())
        for (subject, session, name), trials in self._trials.items():
            if (subject, session, _DEVICE.sub("", name)) == (*own[:2], _DEVICE.sub("", own[2])):
                return trials
        return ()

    def _trials_of(self, recording: Recording, fields: dict[str, str]) -> tuple[Trial, ...]:
        """A column or an events file knows the gestures better than the path; annotations don't."""
        runs = [LabelRun(*trial) for trial in recording.trials]
        derived = recording.notes["repetitions_derived"]
        if "gesture" in fields and recording.notes["labels_from"] in ("", "annotations"):
            whole = LabelRun(0, recording.samples.shape[0], label_value(fields["gesture"]))
            runs = split_at_parts([whole], recording.notes.get("parts", ()))
        elif not derived:
            return recording.trials
        repetition = int(fields["repetition"]) if "repetition" in fields else None
        runs = [run._replace(repetition=repetition) for run in runs]
        counts = self._counts[recording.subject, recording.session].copy()
        # A recording that comes again keeps the numbers it was given.
        for trial in reversed(self._earlier_trials(recording)):
            counts[trial.gesture] = trial.repetition - 1
        return number_repetitions(runs, counts, recording.rest)
