"""Decisions as a Lab Streaming Layer stream."""

import json
import time
from typing import Any, Self

from myoguard.core.errors import InputError
from myoguard.datasets.sources.lsl import library

_DELIVERY_S = 0.2


class Outlet:
    """One text channel whose samples are the JSON lines. Pushing never waits for a consumer."""

    def __init__(self, name: str) -> None:
        if not name.strip():
            raise InputError("--lsl-outlet is empty. Give the stream a name.")
        pylsl = library()
        info = pylsl.StreamInfo(name, "Decisions", 1, pylsl.IRREGULAR_RATE, "string", name)
        self._outlet = pylsl.StreamOutlet(info, max_buffered=1)  # in hundreds of samples

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        time.sleep(_DELIVERY_S)  # or the last sample, `stopped`, would be lost

    def __call__(self, message: dict[str, Any]) -> None:
        self._outlet.push_sample([json.dumps(message)])
