"""Changing the page's source, so that a failed or cancelled change leaves the old one."""

import os
import threading
from collections.abc import Callable
from contextlib import suppress

from myoguard.core.errors import InputError
from myoguard.datasets.sources.feed import Feed
from myoguard.datasets.sources.player import Player
from myoguard.stages.capture.connect import feed_named
from myoguard.ui.state.connection import Connection

Wanted = tuple[str, str | None, float | None]
"""A source's name, and the options `--channels` and `--rate`."""


def switch(
    old: Connection | None,
    wanted: Wanted,
    connect: Callable[[Feed, Wanted], Connection],
    adopt: Callable[[Connection], None],
    cancelled: threading.Event,
) -> None:
    """`adopt` gets the new connection once the old one is closed. Raises `InputError` if none came.

    The old one runs on meanwhile, unless it holds the same device. Then it is opened again after a
    failure, and waits for its device as it did before.
    """
    feed = feed_named(*wanted)
    displaced = old if old and not old.ended and _same_device(old.feed, feed) else None
    if displaced:
        displaced.close()
        displaced.feed.wait_for_release()
    try:
        connection = connect(feed, wanted)
        if cancelled.is_set():
            feed.finish()
            raise InputError("The change of source was cancelled.")
    except InputError:
        if displaced:
            with suppress(InputError):
                again = feed_named(*displaced.wanted)
                again.succeed(displaced.feed)
                adopt(connect(again, displaced.wanted))
        raise
    if old:
        old.close()
    adopt(connection)


def _same_device(one: Feed, other: Feed) -> bool:
    places = {
        (feed.source.address.kind, os.path.realpath(feed.source.address.target))
        for feed in (one, other)
    }
    return len(places) == 1 and not isinstance(one.source, Player)
