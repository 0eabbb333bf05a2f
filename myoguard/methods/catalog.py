"""The built-in methods, read from the TOML files of this folder."""

import tomllib
from collections.abc import Mapping
from functools import cache
from importlib.resources import files
from typing import Any

from myoguard.core.errors import unknown
from myoguard.core.settings import Method

CHOICES = ("detector", "reconstruct", "classifier")
NO_PART = "none"
"""TOML has no null, so this name takes a detector or reconstruction away."""


@cache
def definitions() -> dict[str, dict[str, Any]]:
    """Each built-in method's table by its name, as it is written."""
    found: dict[str, dict[str, Any]] = {}
    for path in sorted(files(__package__).iterdir(), key=lambda path: path.name):
        if path.name.endswith(".toml"):
            found.update(tomllib.loads(path.read_text(encoding="utf-8")))
    return found


def _as_table(choice: Any) -> Any:
    """A part may be chosen by its bare name, which is short for a table with that `name`."""
    return {"name": choice} if isinstance(choice, str) else choice


def _names_another_part(new: Any, old: Any) -> bool:
    if not old or not isinstance(new, Mapping):
        return False
    return new.get("name") not in (None, old.get("name"))


def merged(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """`base` with `changes` laid over it. Choosing another part drops the old part's settings."""
    result = dict(base)
    for name, value in changes.items():
        old = result.get(name)
        if name in (*CHOICES, "control", "split"):
            old, value = _as_table(old), _as_table(value)
            if _names_another_part(value, old):
                old = None
        both = isinstance(old, Mapping) and isinstance(value, Mapping)
        result[name] = merged(old or {}, value) if both else value
        if name in CHOICES and value == {"name": NO_PART}:
            result[name] = None
    return result


def definition(name: str) -> dict[str, Any]:
    """A built-in method's settings, with those of its `base` filled in."""
    if name not in definitions():
        raise unknown("method", name, sorted(definitions()))
    settings = dict(definitions()[name])
    return merged(definition(settings.pop("base")) if "base" in settings else {}, settings)


def method_named(name: str) -> Method:
    """A built-in method, checked and with all its defaults."""
    return Method.model_validate(definition(name))
