"""A study's methods spelled out: the built-in definition, then study-wide changes, then its own."""

import inspect
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from typing import Any

from myoguard.core.errors import InputError, unknown
from myoguard.core.settings import Method
from myoguard.methods.catalog import NO_PART, definition, definitions, merged
from myoguard.methods.import_paths import part_class
from myoguard.methods.parts import classifier_class
from myoguard.methods.validation import validated
from myoguard.stages.detect.base import DETECTORS, ORACLE
from myoguard.stages.reconstruct.base import RECONSTRUCTORS
from myoguard.study.settings import StudySettings

_PARTS: dict[str, Callable[[str], Callable[..., Any]]] = {
    "classifier": classifier_class,
    "detector": partial(part_class, DETECTORS),
    "reconstruct": partial(part_class, RECONSTRUCTORS),
}


def _settings_of(kind: str, choice: dict[str, Any] | None) -> list[str]:
    if not choice or choice.get("name", ORACLE) == ORACLE:
        return []
    parameters = inspect.signature(_PARTS[kind](choice["name"])).parameters
    return [name for name in parameters if name != "stages"]


def has_setting(method: Method, path: list[str]) -> bool:
    """False if the path leads into a part that the method lacks, or that has no such setting."""
    if path[0] not in _PARTS or path[1:] in ([], ["name"]):
        return True
    return path[1] in _settings_of(path[0], method.model_dump()[path[0]])


def _with_shared(study: StudySettings, settings: dict[str, Any]) -> dict[str, Any]:
    shared = {name: getattr(study, name) for name in ("preprocess", "features", "vote")}
    for kind in _PARTS:
        changes = getattr(study, kind) if settings.get(kind) else {}
        if isinstance(changes, dict) and "name" not in changes:
            offered = _settings_of(kind, settings.get(kind))
            changes = {name: value for name, value in changes.items() if name in offered}
        shared[kind] = NO_PART if changes is None else changes
    return merged(settings, {name: value for name, value in shared.items() if value})


def _definition(study: StudySettings, name: str, seen: tuple[str, ...] = ()) -> dict[str, Any]:
    if name in seen:
        raise InputError(f"The method {name!r} is its own base. Give it another.")
    if name not in study.method and name not in definitions():
        raise unknown("method", name, sorted({*definitions(), *study.method}))
    own = dict(study.method.get(name, {}))
    base = own.pop("base", name if name in definitions() else None)
    if base is None:
        # Its own parts take the study-wide settings too.
        return merged(_with_shared(study, merged({"classifier": {"name": "lda"}}, own)), own)
    if base == name:
        return merged(_with_shared(study, definition(name)), own)
    own.setdefault("description", f"The study's own method, based on {base}")
    return merged(_definition(study, str(base), (*seen, name)), own)


def resolved_methods(study: StudySettings) -> dict[str, Method]:
    bases = [settings.get("base") for settings in study.method.values()]
    for name, own in study.method.items():
        # A whole definition may rest unused; a few settings under an unknown name are a slip.
        classifier = own.get("classifier", {})
        whole = "base" in own or not isinstance(classifier, dict) or "name" in classifier
        if not whole and name not in (*study.methods, *bases, *definitions()):
            raise InputError(
                f"method.{name} is set, but {name!r} is not among the study's methods "
                f"({', '.join(study.methods)}). Add it to `methods`, or correct the name."
            )
    methods, offered = {}, defaultdict[str, list[str]](list)
    for name in study.methods:
        settings = _definition(study, name)
        methods[name] = validated(Method, settings, f"method {name!r}")
        for kind in _PARTS:
            if settings.get(kind):
                offered[kind] += _settings_of(kind, settings.get(kind))
    for kind in _PARTS:
        # A preset's setting for parts that the chosen methods lack is harmless, if it exists.
        built_in = (definition(name).get(kind) for name in definitions())
        names = offered[kind] or [name for part in built_in for name in _settings_of(kind, part)]
        changes = getattr(study, kind)
        for name in changes if isinstance(changes, dict) and "name" not in changes else ():
            if name not in names:
                raise unknown("setting", f"{kind}.{name}", sorted({f"{kind}.{n}" for n in names}))
    return methods
