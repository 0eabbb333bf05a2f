import json
import os
import threading
from itertools import count
from types import SimpleNamespace

import pytest

from myoguard.decoder.live import backlog
from myoguard.decoder.live.json_lines import JsonLines


@pytest.fixture
def pipe():
    reading, writing = os.pipe()
    with open(reading) as consumer, open(writing, "w") as producer:
        yield consumer, producer


def test_a_stalled_consumer_holds_nothing_up_and_then_gets_the_newest_lines(pipe, monkeypatch):
    consumer, producer = pipe
    ticks = count(0, 0.05)
    monkeypatch.setattr(backlog, "time", SimpleNamespace(monotonic=lambda: next(ticks)))
    received = []
    reader = threading.Thread(target=lambda: received.extend(map(json.loads, consumer)))
    with JsonLines(producer) as lines:
        for end in range(5000):  # far more than a pipe holds
            lines({"end": end, "fault": [0.0] * 40})
        reader.start()
    producer.close()
    reader.join()
    assert received[-1]["end"] == 4999 and len(received) < 500
    assert sum(1 + each.get("skipped", 0) for each in received) == 5000


def test_a_consumer_that_has_gone_ends_the_run(pipe):
    consumer, producer = pipe
    consumer.close()
    with JsonLines(producer) as lines:
        lines({"end": 1})
    with pytest.raises(OSError):
        lines({"end": 2})
