"""The built-in methods, read from the TOML files of this folder."""

import tomllib
from collections.abc import Mapping
from functools import cache
from importlib.resources import files
from typing import Any

from myoguard.errors import InputError, unknown
from myoguard.stages.methods.settings import Method

CHOICES = ("detector", "reconstruct", "classifier")
NO_PART = "none"
"""TOML has no null, so this name takes a detector or reconstruction away."""


@cache
def definitions() -> dict[str, dict[str, Any]]:
    found: dict[str, dict[str, Any]] = {}
    for path in sorted(files(__package__).iterdir(), key=lambda path: path.name):
        if path.name.endswith(".toml"):
            found.update(tomllib.loads(path.read_text(encoding="utf-8")))
    return found


def merged(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """`base` with `changes` laid over it. Choosing another part drops the old part's settings."""
    result = dict(base)
    for name, value in changes.items():
        old = result.get(name)
        if name in (*CHOICES, "split"):
            old, value = (
                {"name": each} if isinstance(each, str) else each for each in (old, value)
            )
            if (
                isinstance(value, Mapping)
                and old
                and value.get("name") not in (None, old.get("name"))
            ):
                old = None
        both = isinstance(old, Mapping) and isinstance(value, Mapping)
        result[name] = merged(old or {}, value) if both else value
        if name in CHOICES and value == {"name": NO_PART}:
            result[name] = None
    return result


def definition(
    name: str, own: Mapping[str, Mapping[str, Any]] | None = None, seen: tuple[str, ...] = ()
) -> dict[str, Any]:
    """A method's settings, with those of its `base` filled in; `own` adds a study's methods."""
    own, known = own or {}, definitions()
    if name in seen:
        raise InputError(f"The method {name!r} is its own base. Give it another.")
    if name not in own and name not in known:
        raise unknown("method", name, sorted({*known, *own}))
    settings = dict(own[name] if name in own else known[name])
    base = settings.pop("base", None)
    if name in own and name in known and base in (None, name):
        return merged(definition(name), settings)
    if base is None:
        return merged({}, settings)
    return merged(definition(str(base), own if name in own else None, (*seen, name)), settings)


def method_named(name: str) -> Method:
    return Method.model_validate(definition(name))
