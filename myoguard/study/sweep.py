"""The setting `sweep`: each method once for every value of one of its settings."""

from typing import Any

from myoguard.core.errors import InputError, unknown
from myoguard.core.settings import Method
from myoguard.study.resolution import has_setting, resolved_methods
from myoguard.study.settings import StudySettings

AT = "@"
"""Stands between a method's name and its value, as in `htd-lda@200`."""


def swept_setting(study: StudySettings) -> tuple[str, list[Any]]:
    """The setting's dotted name, and its values."""
    path: list[str] = []
    values: Any = study.sweep
    while isinstance(values, dict) and len(values) == 1:
        ((name, values),) = values.items()
        path.append(name)
    if not (isinstance(values, list) and values):
        raise InputError(
            'sweep takes one setting with a list, as in { "preprocess.window_ms" = [100, 200] }.'
        )
    if not all(isinstance(each, str | int | float) for each in values):
        raise InputError("The values of a sweep are numbers, words, true or false.")
    if len(set(values)) < len(values):
        raise InputError("sweep has a value twice. Give each once.")
    return ".".join(path), values


def expanded(study: StudySettings) -> StudySettings:
    """The study with a method for each value. One that lacks the swept part stays as it is."""
    setting, values = swept_setting(study)
    path = setting.split(".")
    if path[0] not in Method.model_fields:
        raise unknown("setting of a method in sweep:", path[0], Method.model_fields)
    names, own = [], dict(study.method)
    for name, method in resolved_methods(study).items():
        if not has_setting(method, path):
            names.append(name)
            continue
        for value in values:
            change = value
            for part in reversed(path):
                change = {part: change}
            names.append(f"{name}{AT}{value}")
            own[names[-1]] = {"base": name, **change}
    if own == study.method:
        raise InputError(f"No method of the study has the setting {setting}, which sweep names.")
    return study.model_copy(update={"methods": tuple(names), "method": own})
