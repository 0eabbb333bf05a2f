"""A fingerprint of a class or function that was typed into a notebook, and so has no file."""

import inspect
import sys
from collections.abc import Iterator
from types import CodeType
from typing import Any

import numpy as np

from myoguard.storage.artifacts.keys import digest

_MAIN = "__main__"
_PLAIN = (bool, int, float, complex, str, bytes, type(None))


def notebook_digest(part: Any) -> str:
    """A hash of its code, and of the notebook's functions, classes and values that it names."""
    return digest(list(_facts(part, set())))


def is_from_notebook(part: Any) -> bool:
    return part.__module__ == _MAIN and not hasattr(sys.modules[_MAIN], "__file__")


def _facts(value: Any, seen: set[int]) -> Iterator[str]:
    if isinstance(value, _PLAIN):
        yield repr(value)
    elif isinstance(value, np.ndarray):
        yield digest([str(value.dtype), value.shape, repr(value.tolist())])
    elif isinstance(value, set | frozenset):
        yield from sorted(fact for each in value for fact in _facts(each, seen))
    elif isinstance(value, CodeType):
        yield value.co_code.hex()
        yield from _facts((value.co_names, value.co_consts), seen)
    elif isinstance(value, tuple):
        for each in value:
            yield from _facts(each, seen)
    elif id(value) not in seen:
        seen.add(id(value))
        yield from _facts(_parts(value), seen)


def _parts(value: Any) -> tuple[Any, ...]:
    """What a value that may refer to itself is made of."""
    if isinstance(value, list | dict):
        return tuple(value.items() if isinstance(value, dict) else value)
    if isinstance(value, staticmethod | classmethod | property):
        return (value.fget if isinstance(value, property) else value.__func__,)
    if getattr(value, "__module__", None) == _MAIN and inspect.isclass(value):
        members = (each for each in vars(value).items() if each[0] != "__slotnames__")
        return value.__bases__, *members
    if getattr(value, "__module__", None) == _MAIN and inspect.isfunction(value):
        named = [value.__globals__.get(name) for name in _names(value.__code__)]
        enclosed = inspect.getclosurevars(value).nonlocals
        return value.__code__, value.__defaults__, value.__kwdefaults__, *named, *enclosed.values()
    if inspect.ismodule(value) or inspect.isclass(value) or inspect.isroutine(value):
        return (getattr(value, "__name__", ""),)
    return (type(value),)


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _names(inner)
