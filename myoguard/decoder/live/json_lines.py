"""Decisions as JSON lines, for a consumer that may be slow."""

import io
import json
import os
import sys
from contextlib import suppress
from typing import TextIO

from myoguard.decoder.live.backlog import Backlog
from myoguard.decoder.live.messages import Message

_PIPE_BYTES = 4096


class JsonLines(Backlog):
    """With `patient` the caller waits and nothing is skipped, for a replay at full speed."""

    def __init__(self, file: TextIO, patient: bool = False) -> None:
        super().__init__(self._print)
        self._file, self._patient = file, patient
        try:
            self._descriptor: int | None = file.fileno()
        except io.UnsupportedOperation:
            self._descriptor = None
        if sys.platform == "linux" and self._descriptor is not None and not patient:
            import fcntl

            with suppress(OSError):  # what lies in a pipe cannot be skipped, so keep it short
                fcntl.fcntl(self._descriptor, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)

    def __call__(self, message: Message) -> None:
        if self._patient:
            self._print(message)
        else:
            super().__call__(message)

    def _print(self, message: Message) -> None:
        line = json.dumps(message) + "\n"
        if self._descriptor is None:
            self._file.write(line)
            return
        # Not through the file's buffer: a thread stuck in there would block the interpreter's exit.
        data = line.encode()
        while data:
            data = data[os.write(self._descriptor, data) :]
