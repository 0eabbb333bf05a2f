"""Keeping a feed in the store, however the run ends."""

import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

from myoguard.core.errors import InputError
from myoguard.datasets.sources.feed import Feed
from myoguard.storage.artifacts.artifact import Artifact
from myoguard.storage.journal_publishing import publish_journal
from myoguard.storage.journals.writer import Journal
from myoguard.storage.recordings.entry import Entry
from myoguard.storage.store import Store


@dataclass(frozen=True)
class Destination:
    store: Store
    dataset: str
    subject: str
    session: str = "1"

    def __post_init__(self) -> None:
        for label in ("dataset", "subject", "session"):
            if not getattr(self, label).strip():
                raise InputError(f"--{label} is empty. Give it a name.")


@dataclass
class Take:
    journal: Journal
    name: str
    entry: Entry | None = None
    """Once finished, the stored recording; None if no sample came."""
    decisions: Artifact | None = None
    wanted: bool = True
    """If it is false at the end, nothing is stored."""


@contextmanager
def recording(
    feed: Feed, to: Destination, prefix: str, decoder: Mapping[str, Any] | None = None
) -> Iterator[Take]:
    """A journal that is published when the block ends. After an error it stays, as interrupted."""
    now = datetime.now(UTC)
    name = f"{prefix}-{now:%Y%m%d-%H%M%S}-{uuid.uuid4().hex[:4]}"
    labels = {"dataset": to.dataset, "subject": to.subject, "session": to.session, "name": name}
    to.store.establish()
    with Journal(to.store.files, feed.signal, labels, decoder) as journal:
        source = {"kind": feed.source.address.kind, **feed.source.address.options}
        journal.note(started=now.isoformat(), source=source)
        take = Take(journal, name)
        try:
            yield take
            if not take.wanted:
                journal.discard()
                return
            journal.note(measured_rate_hz=feed.rate.measured_hz)
            journal.close()
            state = "interrupted" if feed.failure else "complete"
            take.entry, take.decisions = publish_journal(to.store, journal.folder, state)
        except BrokenPipeError:
            raise
        except OSError as error:
            with suppress(OSError):
                journal.close()
            raise OSError(
                f"{error.strerror or error}. What reached the disk is kept in {to.store.url} as "
                f"{name}, marked as interrupted. If the disk is full, free some space; "
                "`myoguard store gc` then makes it an ordinary recording."
            ) from error
