"""Labels from a file's path: what they are, and the user's `--pattern`."""

import re
from dataclasses import dataclass, field
from difflib import get_close_matches
from pathlib import PurePosixPath
from typing import Any

from myoguard.core.errors import InputError

FIELDS = ("subject", "session", "gesture", "repetition", "group")


@dataclass(frozen=True)
class PathLabels:
    name: str
    fields: dict[str, str] = field(default_factory=dict)
    defaults: dict[str, Any] = field(default_factory=dict)
    """Reading options that the layout implies."""
    conventions: dict[str, Any] = field(default_factory=dict)
    """More of them, which hold only where the user gives no pattern."""


class Pattern:
    """Such as `S{subject}/{gesture}_{repetition}.csv`, matched against the end of a path.

    `*` and a field of another name match within one folder or file name, `**/` any folders.
    """

    def __init__(self, text: str) -> None:
        self.text = text
        parts = re.split(r"(\{\w*\}|\*\*/|\*)", text.replace("\\", "/").removeprefix("./"))
        seen: set[str] = set()
        expression = "".join(self._expression(part, seen) for part in parts)
        self._regex = re.compile(f"{expression}(?:\\.[A-Za-z]\\w*)??$", re.I)

    def _expression(self, part: str, seen: set[str]) -> str:
        if part in ("*", "**/"):
            return "[^/]*?" if part == "*" else "(?:[^/]+/)*?"
        if not re.fullmatch(r"\{\w*\}", part):
            if "{" in part or "}" in part:
                raise InputError(
                    f"--pattern {self.text!r} has a stray brace. Write fields as {{subject}}."
                )
            return re.escape(part)
        name = part[1:-1].casefold()
        if name not in FIELDS:
            if near := get_close_matches(name, FIELDS, 1, 0.75) or [
                each for each in FIELDS if len(name) > 2 and each.startswith(name)
            ]:
                raise InputError(f"--pattern has the field {part}. Did you mean {{{near[0]}}}?")
            return "[^/]+?"
        if name in seen:
            return f"(?P={name})"
        seen.add(name)
        return f"(?P<{name}>{'[0-9]{1,9}' if name == 'repetition' else '[^/]+?'})"

    def match(self, route: PurePosixPath) -> PathLabels | None:
        for start in range(len(route.parts) - 1, -1, -1):
            tail = PurePosixPath(*route.parts[start:])
            # Without its suffix first, so that a field at the pattern's end does not take it in.
            for text in (str(tail.with_suffix("")), str(tail)):
                if found := self._regex.match(text):
                    return PathLabels(str(tail.with_suffix("")), found.groupdict())
        return None
