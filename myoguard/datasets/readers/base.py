"""The reader interface: a test on a file's first bytes, and a function that returns a `Sheet`."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib import import_module
from logging.handlers import BufferingHandler
from types import ModuleType
from typing import NamedTuple

from myoguard.core.errors import InputError, install_command
from myoguard.core.registry import Registry
from myoguard.datasets.arrays.variables import Arrays
from myoguard.datasets.sheet import InputFile, ReadOptions, Sheet


class Head(NamedTuple):
    """The start of a file."""

    raw: bytes
    text: str
    """Decoded, in lower case and with plain line ends; empty if the file is binary."""


class Reader(NamedTuple):
    recognises: Callable[[Head], object]
    read: Callable[[InputFile, ReadOptions], Sheet]
    fallback: bool = False
    """Tried only when no other reader knows the file."""
    better_copy: Callable[[InputFile], InputFile | None] | None = None
    """Finds a file of this format that holds the same recording as a file of another."""


class MatlabLayout(NamedTuple):
    """The variables that a vendor's software, or a data set, keeps in a MATLAB file."""

    recognises: Callable[[Arrays], object]
    read: Callable[[Arrays, InputFile, ReadOptions], Sheet]


READERS: Registry[Reader] = Registry("format", "myoguard.datasets.readers")
MATLAB_LAYOUTS: Registry[MatlabLayout] = Registry("layout", "myoguard.datasets.readers")


def library(name: str, source: InputFile) -> ModuleType:
    try:
        return import_module(name)
    except ImportError:
        raise InputError(
            f"{source.place}: reading this format needs {name}. "
            f"Install it with: {install_command('formats')}"
        ) from None


@contextmanager
def capture_log(logger_name: str) -> Iterator[list[logging.LogRecord]]:
    """Collects, instead of printing, what a library logs as it carries on past a fault."""
    logger, handler = logging.getLogger(logger_name), BufferingHandler(10**6)
    handlers, logger.handlers = logger.handlers, [handler]
    try:
        yield handler.buffer
    finally:
        logger.handlers = handlers


def cut_short(source: InputFile, kind: str, promised_bytes: int | None = None) -> InputError:
    size = source.path.stat().st_size
    extent = f"{size} of {promised_bytes}" if promised_bytes else str(size)
    return InputError(
        f"{source.place}: this {kind} file is cut short: it ends after {extent} bytes. "
        "Copy or export it again."
    )
