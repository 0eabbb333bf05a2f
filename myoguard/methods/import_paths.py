"""The user's own parts, which are named by import path, such as `my_parts.MyDetector`."""

import inspect
from collections.abc import Callable
from importlib import import_module
from typing import Any

from myoguard.core.errors import InputError
from myoguard.core.registry import Registry

_NEEDED = {
    "classifier": ("fit", "predict"),
    "detector": ("fit", "start"),
    "reconstruction": ("fit", "replace"),
    "controller": ("start",),
}
"""The methods that a class must have, by the `kind` of its registry."""


def module_of(name: str) -> str:
    """The module in a part's import path; empty for a registered name."""
    return name.replace(":", ".").rpartition(".")[0]


def part_class(registry: Registry[Any], name: str) -> Callable[..., Any]:
    """The registered part of this name, or the class at this import path."""
    if not (module := module_of(name)):
        return registry[name]
    try:
        found = getattr(import_module(module), name[len(module) + 1 :])
    except (ImportError, AttributeError) as error:
        raise InputError(
            f"The {registry.kind} {name!r} cannot be imported: {error}. Check the path, install "
            "its package, or list its file under `plugins`."
        ) from None
    needed = _NEEDED[registry.kind]
    if not (inspect.isclass(found) and all(hasattr(found, each) for each in needed)):
        raise InputError(
            f"{name} is not a {registry.kind}: name a class that has {' and '.join(needed)}."
        )
    return found
