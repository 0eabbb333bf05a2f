"""Opening a feed from a source's name, with stored recordings and injected faults."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from myoguard.core.errors import InputError, unknown
from myoguard.core.recording import Recording
from myoguard.datasets.sources.address import Address
from myoguard.datasets.sources.base import SOURCES, Source
from myoguard.datasets.sources.feed import Feed
from myoguard.datasets.sources.player import Player
from myoguard.datasets.sources.replay import ReplaySource, reading_options
from myoguard.stages.capture.faults import parse_faults, with_faults

_LABELS = ("dataset", "subject", "session", "name")


def feed_named(
    text: str,
    channels: str | None = None,
    rate_hz: float | None = None,
    read: Callable[..., Recording] | None = None,
) -> Feed:
    """A feed that is not open yet. `read` replaces `read_file` for a replayed file."""
    address = Address.parse(text)
    if rate_hz is not None:
        address = address.adding("rate", repr(rate_hz))
    kind = SOURCES[address.kind]
    source: Source
    if kind is not ReplaySource:
        address.allow((*kind.options, "faults") if issubclass(kind, Player) else kind.options)
        source = kind(address)
    elif "://" in address.target or (address.target and Path(address.target).is_dir()):
        address.allow((*Player.options, *_LABELS, "faults"))
        source = ReplaySource(address, partial(_stored, address))
    else:
        address.allow((*kind.options, "faults"))
        if channels:  # a file's columns are chosen by its reader, as in every other command
            address, channels = address.adding("channels", channels), None
        load = partial(read, address.target, **reading_options(address)) if read else None
        source = ReplaySource(address, load)
    if isinstance(source, Player) and "faults" in address.options:
        source.alter = partial(with_faults, parse_faults(address.options["faults"]))
    return Feed(source, channels)


def _stored(address: Address) -> Recording:
    from myoguard.storage.store import open_store

    options = address.options
    entries = open_store(address.target).entries(options.get("dataset"), options.get("subject"))
    for label in (label for label in _LABELS if label in options):
        known = [getattr(entry, label) for entry in entries]
        entries = [entry for entry in entries if getattr(entry, label) == options[label]]
        if not entries:
            raise unknown(label, options[label], dict.fromkeys(known))
    if not entries:
        raise InputError(f"{address.target} holds no recording. Ingest or capture one.")
    if len(entries) > 1:
        example = "&".join(f"{label}={getattr(entries[-1], label)}" for label in _LABELS)
        raise InputError(
            f"{address} matches {len(entries)} recordings. Choose one, as in '{address}?{example}'."
        )
    return entries[0].read()
