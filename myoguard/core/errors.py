"""The errors that users are meant to read."""

import re
import shlex
import sys
from collections.abc import Iterable
from difflib import get_close_matches

_MOST_LISTED = 30


class InputError(ValueError):
    """The input or the options are wrong. The message names place, cause and remedy."""


class MissingRateError(InputError):
    """A file does not state its sampling rate, and none was given."""


class DamagedStoreError(RuntimeError):
    """A file of a published artifact is missing or differs from what was written."""


class StoreUnreachableError(OSError):
    """The service that holds a store does not answer, which may soon pass."""


class DamageWarning(UserWarning):
    """Something in the store is left out of an answer, because its manifest is damaged."""


def plain(error: BaseException) -> str:
    """An error's message without the operating system's numbers, such as `[Errno 2]`."""
    return re.sub(r"\[(Errno|WinError) -?\d+\] ", "", str(error))


def install_command(extra: str) -> str:
    """The command that adds an extra to the Python which is running."""
    return f"{shlex.quote(sys.executable)} -m pip install 'myoguard[{extra}]'"


def unknown(kind: str, name: object, known: Iterable[object]) -> InputError:
    """The error for a name that is not among `known`, with the nearest one as a hint."""
    names = [str(each) for each in known]
    if not names:
        return InputError(f"Unknown {kind} {name!r}: there is none yet.")
    folded = {each.casefold(): each for each in names}
    near = get_close_matches(str(name).casefold(), folded, n=1)
    hint = f" Did you mean {folded[near[0]]!r}?" if near else ""
    more = ", ..." if len(names) > _MOST_LISTED else "."
    return InputError(
        f"Unknown {kind} {name!r}.{hint} Choose from: {', '.join(names[:_MOST_LISTED])}{more}"
    )
