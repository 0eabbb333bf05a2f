"""A fingerprint of code from outside myoguard, so that editing it recomputes what it made."""

import ast
import site
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from importlib import invalidate_caches, metadata
from importlib.util import cache_from_source, decode_source, find_spec, resolve_name
from pathlib import Path

from myoguard.storage.artifacts.keys import digest

PLUGIN_SOURCE = "__plugin_source__"
"""The attribute in which a module that was made from a plugin's text keeps that text."""

_SCRIPT = "__main__"

_imported: dict[str, str] = {}
"""The source that each of the user's modules had when this process last looked at it."""


def code_digest(module: str) -> str:
    """A hash of a module's source and of all that it imports, however indirectly.

    The user's own modules count by their source, and an installed package by its version.
    Modules that were edited since this process imported them are forgotten, so that the next
    import gives the code that the hash stands for.
    """
    sources: dict[str, str] = {}
    packages: set[str] = set()
    waiting = [module]
    while waiting:
        name = waiting.pop()
        top = name.partition(".")[0]
        if name in sources or top == "myoguard" or top in sys.stdlib_module_names:
            continue
        if _is_installed(top):
            packages.add(top)
            if name == module:  # it may have been edited where it was installed
                sources[name] = _source(name)[0]
            continue
        sources[name], package = _source(name)
        waiting += _imports(sources[name], package)
        waiting += [name.rpartition(".")[0]] if "." in name else []
    _forget_if_edited({name: sources[name] for name in sources if sources[name]})
    return digest([sources, {top: _versions(top) for top in packages}])


@cache
def _library_folders() -> list[Path]:
    folders = [*site.getsitepackages(), site.getusersitepackages(), sysconfig.get_path("purelib")]
    return [Path(folder).resolve() for folder in folders]


@cache
def _distributions() -> dict[str, list[str]]:
    return dict(metadata.packages_distributions())


def _versions(top: str) -> list[str]:
    """The versions of the installed distributions that provide a package."""
    return sorted(map(metadata.version, _distributions().get(top, ())))


def _origin(name: str) -> Path | None:
    """The file of a module, if it has one. An imported name may be no module at all."""
    try:
        spec = find_spec(name)
    except (ImportError, ValueError, AttributeError):
        return None
    return Path(spec.origin) if spec and spec.has_location and spec.origin else None


def _is_installed(top: str) -> bool:
    """Whether a top-level module lies among the installed packages, not the user's files."""
    origin = _origin(top)
    return origin is not None and any(map(origin.resolve().is_relative_to, _library_folders()))


def _source(name: str) -> tuple[str, str]:
    """A module's source, or "" if it has none, and the package of its relative imports."""
    if text := getattr(sys.modules.get(name), PLUGIN_SOURCE, None):
        return text, ""
    if name == _SCRIPT:
        return _script_source(), ""
    origin = _origin(name)
    if origin is None or origin.suffix != ".py" or not origin.is_file():
        return "", ""
    package = name if origin.name == "__init__.py" else name.rpartition(".")[0]
    return decode_source(origin.read_bytes()), package


@cache
def _script_source() -> str:
    """The source of the script that Python was started with. It cannot be imported again."""
    file = Path(getattr(sys.modules[_SCRIPT], "__file__", ""))
    return decode_source(file.read_bytes()) if file.suffix == ".py" and file.is_file() else ""


def _imports(source: str, package: str) -> Iterator[str]:
    """Every name that the source imports, in functions too."""
    try:
        tree = ast.parse(source)
    except SyntaxError:
        return  # importing it will say so
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and (package or not node.level):
            base = resolve_name("." * node.level + (node.module or ""), package)
            yield base
            yield from (f"{base}.{alias.name}" for alias in node.names)


def _forget_if_edited(sources: dict[str, str]) -> None:
    """If any of these modules has changed, make Python import all of them again."""
    if any(_imported.get(name, source) != source for name, source in sources.items()):
        for name in sources:
            if name != _SCRIPT and not hasattr(sys.modules.get(name), PLUGIN_SOURCE):
                _forget(name)
        invalidate_caches()
    _imported.update(sources)


def _forget(name: str) -> None:
    # Python takes its compiled copy for current if an edit kept the file's size and second.
    if origin := _origin(name):
        with suppress(OSError):
            Path(cache_from_source(str(origin))).unlink()
    sys.modules.pop(name, None)
