"""Checking a part's own settings against its signature."""

import inspect
from collections.abc import Callable, Collection, Mapping
from functools import cache
from typing import Any, get_type_hints

from pydantic import PydanticUserError, TypeAdapter, ValidationError

from myoguard.core.errors import InputError, unknown
from myoguard.storage.artifacts.keys import canonical


@cache
def _validators(part: Callable[..., Any]) -> dict[str, TypeAdapter[Any]]:
    """A validator for each of the part's annotated parameters."""
    try:
        hints = get_type_hints(
            part.__init__ if inspect.isclass(part) else part, include_extras=True
        )
    except NameError:
        return {}
    validators = {}
    for name, hint in hints.items():
        try:
            validators[name] = TypeAdapter(hint)
        except PydanticUserError:
            continue  # a type that a study file cannot spell
    return validators


def _parameters(part: Callable[..., Any], given: Collection[str]) -> dict[str, inspect.Parameter]:
    """The part's parameters by name, without those in `given`."""
    return {
        name: parameter
        for name, parameter in inspect.signature(part).parameters.items()
        if name not in given and parameter.kind != parameter.VAR_POSITIONAL
    }


def first_parameters(function: Callable[..., Any]) -> list[str]:
    """The names of a contaminant's or split's first two parameters, which are no settings."""
    return list(inspect.signature(function).parameters)[:2]


def checked(
    part: Callable[..., Any], options: Mapping[str, Any], what: str, given: Collection[str] = ()
) -> dict[str, Any]:
    """`options` as the types that `part` declares. `given` are parameters that are not settings."""
    parameters = _parameters(part, given)
    open_ended = any(each.kind == each.VAR_KEYWORD for each in parameters.values())
    values = dict(options)
    for name, value in options.items():
        if name not in parameters and not open_ended:
            raise unknown(f"setting of {what}:", name, parameters)
        if validator := _validators(part).get(name):
            try:
                values[name] = validator.validate_python(value)
            except ValidationError as error:
                reason = error.errors()[0]["msg"]
                raise InputError(f"{name} = {value!r} does not suit {what}. {reason}.") from None
    return values


def with_defaults(part: Callable[..., Any], options: Mapping[str, Any]) -> dict[str, Any]:
    """All of a part's settings, for a key: spelling out a default then changes nothing."""
    values = {}
    for name, parameter in _parameters(part, ()).items():
        try:
            values[name] = canonical(parameter.default)
        except TypeError:
            continue  # no default, or an object that a study file cannot replace
    return {**values, **options}
