import time

import numpy as np
import pytest

from myoguard.datasets.sources.address import Address
from myoguard.datasets.sources.base import SOURCES
from myoguard.datasets.sources.feed import Feed


class Tap:
    """Collects what a feed gives."""

    def __init__(self, feed):
        self.feed, self.signal = feed, feed.signal
        self.arrivals = []
        self._iterator = iter(feed)

    @property
    def samples(self):
        return np.concatenate([arrival.samples for arrival in self.arrivals])

    @property
    def marks(self):
        return [mark for arrival in self.arrivals for mark in arrival.marks]

    def until(self, enough):
        deadline = time.monotonic() + 60
        while not (self.arrivals and enough()):
            assert time.monotonic() < deadline, "the source never gave enough"
            self.arrivals.append(next(self._iterator))
        return self.samples

    def real(self, count):
        """Everything up to the `count`th sample that is no gap."""
        return self.until(lambda: (~np.isnan(self.samples).all(axis=1)).sum() >= count)

    def trouble(self):
        self.until(lambda: self.arrivals[-1].trouble)
        return self.arrivals[-1].trouble

    def rest(self):
        self.arrivals += self._iterator
        return self.samples


@pytest.fixture
def tap():
    """Opens a source, given by name or as an object, for the length of the test."""
    feeds = []

    def connect(source, channels=None):
        if isinstance(source, str):
            address = Address.parse(source)
            source = SOURCES[address.kind](address)
        feeds.append(Feed(source, channels).__enter__())
        return Tap(feeds[-1])

    yield connect
    for feed in feeds:
        feed.__exit__()
