"""Numbers, arrays, names and structures as C source."""

import math
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

_TYPES = {"float32": "float", "uint8": "uint8_t", "uint16": "uint16_t", "int16": "int16_t"}
_PLAIN = frozenset(b" !#$%&'()+,-.:;<=>[]^_`{|}~")  # with no ? for a trigraph, nor / for a comment
_LONGEST_STRING = 4095  # that C99 promises


def number(value: Any) -> str:
    """A literal. A fraction is the nearest float32."""
    if isinstance(value, bool | np.bool_):
        return "true" if value else "false"
    if isinstance(value, int | np.integer):
        return str(value)
    if math.isinf(value):
        return "INFINITY" if value > 0 else "-INFINITY"
    return f"{np.float32(value)!s}f"


def string(text: str) -> str:
    """A literal of the text in UTF-8, whatever it holds."""
    data = text.encode(errors="backslashreplace")
    if len(data) > _LONGEST_STRING:
        return "(const char[]){" + "".join(f"'\\{byte:03o}', " for byte in data) + "0}"
    plain = (byte in _PLAIN or bytes([byte]).isalnum() for byte in data)
    letters = (
        chr(b) if is_plain else f"\\{b:03o}" for b, is_plain in zip(data, plain, strict=True)
    )
    return f'"{"".join(letters)}"'


def array(name: str, values: np.ndarray) -> str:
    """The definition of a flat array. C has no empty one, so that holds a 0."""
    cells = " ".join(f"{number(each)}," for each in values.ravel()) or "0"
    body = textwrap.fill(
        cells, 100, initial_indent="    ", subsequent_indent="    ", break_on_hyphens=False
    )
    return f"static const {_TYPES[values.dtype.name]} {name}[] = {{\n{body}\n}};\n"


def strings(name: str, texts: Sequence[str]) -> str:
    """The definition of an array of strings."""
    body = "".join(f"    {string(text)},\n" for text in texts)
    return f"static const char *const {name}[] = {{\n{body}}};\n"


def structure(fields: Mapping[str, Any], path: str = "") -> tuple[list[str], str]:
    """The definitions of the arrays in nested `fields`, and the initialiser that refers to them."""
    definitions, lines = [], []
    for field, value in fields.items():
        name = text = f"{path}{field}"
        if isinstance(value, Mapping):
            inner, text = structure(value, f"{name}_")
            definitions += inner
        elif isinstance(value, np.ndarray):
            definitions.append(array(name, value))
        elif isinstance(value, tuple):
            definitions.append(strings(name, value))
        else:
            text = number(value)
        lines.append(textwrap.indent(f".{field} = {text},\n", "    "))
    return definitions, f"{{\n{''.join(lines)}}}"


def size_of(fields: Mapping[str, Any]) -> int:
    """The bytes of the arrays in nested `fields`."""
    return sum(
        size_of(value) if isinstance(value, Mapping) else getattr(value, "nbytes", 0)
        for value in fields.values()
    )
