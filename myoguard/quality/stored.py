"""The check of a whole data set in the store."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from myoguard.quality.assessment import assess_recording
from myoguard.quality.verdicts import ChannelReport, end_to_end
from myoguard.storage.recordings.catalogue import in_time_order
from myoguard.storage.recordings.entry import Entry
from myoguard.storage.recordings.envelopes import SignalKind, signal_kind


class SessionReport(NamedTuple):
    """The recordings for which the electrodes stayed in place."""

    subject: str
    session: str
    recordings: list[tuple[Entry, list[ChannelReport]]]
    guessed_envelope: bool

    def channels(self) -> list[ChannelReport]:
        """Each channel over all the recordings, end to end."""
        by_name: dict[str, list[ChannelReport]] = {}
        for _, reports in self.recordings:
            for report in reports:
                by_name.setdefault(report.name, []).append(report)
        return [end_to_end(reports) for reports in by_name.values()]


def assess_sessions(
    chosen: Sequence[Entry], everything: Sequence[Entry]
) -> Iterator[SessionReport]:
    """Reports on the `chosen` recordings, which are in the store's order.

    Whether one is an envelope is decided as for a study: by all its subject's recordings among
    `everything` that have the same channels, and of those by the labelled ones, if there are any.
    """
    kinds: dict[tuple[str, frozenset[str]], SignalKind] = {}

    def kind_of(entry: Entry) -> SignalKind:
        key = entry.subject, frozenset(entry.channels)
        if key not in kinds:
            own = in_time_order(e for e in everything if (e.subject, frozenset(e.channels)) == key)
            kinds[key] = signal_kind([each for each in own if each.trials] or own)
        return kinds[key]

    for labels, group in groupby(chosen, lambda entry: (entry.subject, entry.session)):
        entries = list(group)
        recordings = [(e, assess_recording(e.read(), kind_of(e).envelope)) for e in entries]
        guessed = SignalKind(envelope=True, guessed=True) in map(kind_of, entries)
        yield SessionReport(*labels, recordings, guessed)
