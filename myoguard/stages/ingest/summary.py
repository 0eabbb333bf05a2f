"""The summary of an ingest, with warnings about recordings that disagree with each other."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from myoguard.core.ordering import natural
from myoguard.core.recording import Gesture
from myoguard.core.rest import is_rest
from myoguard.storage.recordings.catalogue import in_time_order, sessions_of
from myoguard.storage.recordings.entry import Entry
from myoguard.storage.recordings.envelopes import SignalKind, guess_remark, signal_kind

_LONGEST_WINDOW_S = 0.3
_LONGEST_NAME = 60
_MOST_LISTED = 24


@dataclass
class Summary:
    dataset: str
    added: int = 0
    unchanged: int = 0
    """Recordings that the store already held."""
    subjects: list[str] = field(default_factory=list)
    contents: dict[str, str] = field(default_factory=dict)
    """What the recordings hold, in words."""
    stored: dict[str, str] = field(default_factory=dict)
    """The files that were read, with their recordings' keys."""
    skipped: dict[str, str] = field(default_factory=dict)
    """Files that are no recordings, or not wanted, with the reason."""
    bad: dict[str, str] = field(default_factory=dict)
    """Files that `skip_bad` left out, with the error."""
    warnings: list[str] = field(default_factory=list)
    guesses: dict[str, list[str]] = field(default_factory=dict)
    """What files left open and was guessed, with the files."""
    credits: dict[str, str] = field(default_factory=dict)
    """The public data sets that files were recognised as, with what to cite."""

    def note(self, place: str, notes: Mapping[str, Any]) -> None:
        """Takes in how a file was read."""
        self.warnings += [f"{place}: {text}" for text in notes["warnings"]]
        for text in notes["guesses"]:
            self.guesses.setdefault(text, []).append(place)

    def take(self, added: Sequence[Entry], unchanged: Sequence[Entry]) -> None:
        entries = [*added, *unchanged]
        trials = [trial for entry in entries for trial in entry.trials]
        self.added, self.unchanged = len(added), len(unchanged)
        self.subjects = sorted({entry.subject for entry in entries}, key=natural)
        self.contents = {
            "subjects": _listing(self.subjects),
            "sessions": _listing(sessions_of(entries).names, in_order=True),
            "groups": _listing(entry.group for entry in entries if entry.group),
            "channels": _listing(len(entry.channels) for entry in entries),
            "left out": _listing(n for entry in entries for n in entry.notes.get("left_out", ())),
            "rate": _listing(f"{entry.rate_hz:.8g} Hz" for entry in entries),
            "gestures": _listing(trial.gesture for trial in trials) or "none (no labels)",
            "rest": _listing(entry.rest for entry in entries if entry.rest),
            "repetitions": _listing(trial.repetition for trial in trials),
            "duration": f"{sum(entry.samples / entry.rate_hz for entry in entries):.1f} s",
            "origin": "simulated" if any(entry.simulated for entry in entries) else "",
        }

    def lines(self) -> Iterator[str]:
        """The summary as text, without the warnings."""
        yield f"{self.dataset}: {self.added} recording(s) added, {self.unchanged} already stored"
        yield from (f"  {name:<12}{text}" for name, text in self.contents.items() if text)
        for title, credit in self.credits.items():
            yield f"  {'recognised':<12}{title}, by its file names. Please cite {credit}"
        for text, places in list(self.guesses.items())[:_MOST_LISTED]:
            more = f" and {len(places) - 1} more" if len(places) > 1 else ""
            yield f"  {'guessed':<12}{places[0]}{more}: {text}"
        if len(self.guesses) > _MOST_LISTED:
            yield f"  {'guessed':<12}more; `myoguard inspect FILE` shows a file's own"
        for reason, count in Counter(self.skipped.values()).items():
            example = next(place for place, why in self.skipped.items() if why == reason)
            more = f" and {count - 1} more" if count > 1 else ""
            yield f"  {'skipped':<12}{example}{more}: {reason}"
        yield from (f"  {'bad':<12}{error}" for error in self.bad.values())


def _listing(values: Iterable[Gesture], in_order: bool = False) -> str:
    texts = list(dict.fromkeys(map(str, values)))
    texts = texts if in_order else sorted(texts, key=natural)
    if len(texts) > 3 and all(text.isascii() and text.isdigit() for text in texts):
        first = int(texts[0])
        if texts == [str(first + step) for step in range(len(texts))]:
            return f"{texts[0]} to {texts[-1]}"
    more = f" and {len(texts) - _MOST_LISTED} more" if len(texts) > _MOST_LISTED else ""
    return ", ".join(text[:_LONGEST_NAME] for text in texts[:_MOST_LISTED]) + more


def review(read: Sequence[Entry], stored_before: Sequence[Entry]) -> list[str]:
    """Warnings about the recordings just `read`, among themselves and beside the stored ones."""
    everything = list({entry.key: entry for entry in (*stored_before, *read)}.values())
    return [
        *_identical(read, everything),
        *_short_trials(read),
        *_unlike(read, everything),
        *_absent_rest(read, everything),
        *_guessed_envelopes(read, everything),
    ]


def _identical(read: Sequence[Entry], everything: Sequence[Entry]) -> Iterator[str]:
    prints = {entry.fingerprint for entry in read}
    copies = defaultdict(list)
    for entry in everything:
        if entry.fingerprint in prints:
            copies[entry.fingerprint].append(entry)
    by_subjects = defaultdict(list)
    for entries in copies.values():
        if len(entries) > 1:
            by_subjects[frozenset(entry.subject for entry in entries)].append(entries)
    for subjects, found in by_subjects.items():
        whose = " and ".join(sorted(subjects, key=natural))
        whose = f"subjects {whose} have" if len(subjects) > 1 else f"subject {whose} has"
        names = " and ".join(dict.fromkeys(entry.name for entry in found[0][:2]))
        yield (
            f"{whose} {len(found)} set(s) of identical recordings, such as {names}; "
            "leave one copy out, or it is both trained and tested on"
        )


def _short_trials(read: Sequence[Entry]) -> Iterator[str]:
    short = [
        ((trial.end - trial.start) / entry.rate_hz, entry.subject, entry.name)
        for entry in read
        for trial in entry.trials
        if trial.end - trial.start < _LONGEST_WINDOW_S * entry.rate_hz
    ]
    if short:
        seconds, subject, name = min(short)
        yield (
            f"{len(short)} trial(s) are shorter than a window of {_LONGEST_WINDOW_S * 1000:g} ms "
            f"and may give no decision; the shortest has {seconds * 1000:.0f} ms "
            f"(subject {subject}, {name})"
        )


def _unlike(read: Sequence[Entry], everything: Sequence[Entry]) -> Iterator[str]:
    shapes: dict[str, dict[str, str]] = {entry.subject: {} for entry in read}
    for entry in everything:
        shape = f"{len(entry.channels)} channel(s) at {entry.rate_hz:.8g} Hz"
        shapes.get(entry.subject, {}).setdefault(shape, entry.name)
    for subject, found in shapes.items():
        if len(found) > 1:
            kinds = "; ".join(f"{shape} in {name}" for shape, name in list(found.items())[:3])
            yield (
                f"the recordings of subject {subject} differ ({kinds}), and a study needs them "
                "alike; see --channels, --label-column and --rate"
            )


def _absent_rest(read: Sequence[Entry], everything: Sequence[Entry]) -> Iterator[str]:
    gestures = {trial.gesture for entry in everything for trial in entry.trials}
    for rest in {entry.rest for entry in read if entry.rest}:
        if gestures and not any(is_rest(gesture, rest) for gesture in gestures):
            yield f"--rest is {rest}, but the gestures are {_listing(gestures)}"


def _guessed_envelopes(read: Sequence[Entry], everything: Sequence[Entry]) -> Iterator[str]:
    """Says now what studies and `train` will take the labelled recordings for."""
    subjects = []
    for subject in dict.fromkeys(entry.subject for entry in read):
        own = in_time_order(entry for entry in everything if entry.subject == subject)
        own = [entry for entry in own if entry.trials] or own
        alike = len({frozenset(entry.channels) for entry in own}) == 1
        if alike and signal_kind(own) == SignalKind(envelope=True, guessed=True):
            subjects.append(subject)
    if subjects:
        yield guess_remark(f"subject(s) {_listing(subjects)}")
