"""The command line. Commands import what they need when they run, so `--help` is quick."""

import atexit
import gc
import io
import os
import pkgutil
import sys
import warnings
from importlib import import_module
from typing import Annotated, Any, NoReturn, TextIO

import typer

from myoguard.cli import commands
from myoguard.core.errors import DamagedStoreError, DamageWarning, InputError
from myoguard.core.text import without_controls
from myoguard.version import __version__

_INTERRUPTED = 130
_PYTHONS_FORMAT = warnings.formatwarning


def _print_version(asked: bool) -> None:
    if asked:
        print(f"myoguard {__version__}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Surface-EMG gesture recognition that keeps working when electrodes fail."""


def build_app() -> typer.Typer:
    app = typer.Typer(
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    app.callback()(_options)
    for module in pkgutil.iter_modules(commands.__path__):
        import_module(f"{commands.__name__}.{module.name}").register(app)
    return app


def _fail(error: BaseException, status: int) -> NoReturn:
    print(without_controls(f"error: {error}"), file=sys.stderr)
    sys.exit(status)


def _allow_any_text(stream: TextIO) -> None:
    """Windows gives a file or pipe the local code page, which lacks most of the world's letters.

    Redirected output is therefore UTF-8, unless PYTHONIOENCODING asks for something else. Whatever
    still cannot be encoded is written as an escape.
    """
    if isinstance(stream, io.TextIOWrapper):
        keep = stream.isatty() or os.environ.get("PYTHONIOENCODING")
        encoding = stream.encoding if keep else "utf-8"
        stream.reconfigure(encoding=encoding, errors="backslashreplace")


def _format_warning(
    message: Warning | str, category: type[Warning], *place: Any, **line: Any
) -> str:
    """Damage concerns the user's store, and not the line of code that met it."""
    if issubclass(category, DamageWarning):
        return without_controls(f"warning: {message}\n")
    return without_controls(_PYTHONS_FORMAT(message, category, *place, **line))


def main(arguments: list[str] | None = None) -> None:
    _allow_any_text(sys.stdout)
    _allow_any_text(sys.stderr)
    warnings.formatwarning = _format_warning
    atexit.register(gc.freeze)  # or Python's last search for garbage takes up to a second
    try:
        build_app()(arguments, prog_name="myoguard")
    except InputError as error:
        _fail(error, 2)
    except BrokenPipeError:
        # The reader has gone, as with `| head`; keep the interpreter from flushing to it again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
    except (DamagedStoreError, OSError) as error:
        _fail(error, 1)
    except KeyboardInterrupt:
        sys.exit(_INTERRUPTED)
