"""The user's own contaminants, features and parts of methods, made known to every process."""

import linecache
import sys
import traceback
from collections.abc import Sequence
from dataclasses import dataclass
from importlib import import_module
from importlib.util import decode_source
from pathlib import Path
from types import ModuleType

from myoguard.core.errors import InputError
from myoguard.methods.outside_code import PLUGIN_SOURCE, code_digest
from myoguard.stages.contaminate.base import CONTAMINANTS
from myoguard.stages.features.base import FEATURES

_LOADED_CODE = "__plugin_digest__"


@dataclass(frozen=True)
class Plugin:
    """A file travels to the workers as its text; a module must be installed on each of them."""

    name: str
    source: str
    installed: bool

    @classmethod
    def find(cls, reference: str, folder: Path) -> "Plugin":
        try:
            if reference.endswith(".py"):
                path = folder / reference
                return cls(path.stem, decode_source(path.read_bytes()), installed=False)
            file = import_module(reference).__file__
            return cls(reference, decode_source(Path(file).read_bytes()) if file else "", True)
        except (OSError, ImportError, SyntaxError, ValueError) as error:
            raise InputError(
                f"The plugin {reference!r} cannot be loaded: {error}. Name a .py file from the "
                "study file's folder, or an installed module."
            ) from None

    def locate(self, error: BaseException) -> None:
        """Note on the error the last line of this plugin that it passed through, if any."""
        lines = [
            number
            for frame, number in traceback.walk_tb(error.__traceback__)
            if frame.f_globals.get("__name__") == self.name
        ]
        if lines:
            error.add_note(f"(in the plugin {self.name}, line {lines[-1]})")

    def load(self) -> None:
        if self.installed:
            code_digest(self.name)  # forgets it if it was edited
            import_module(self.name)
            return
        present = sys.modules.get(self.name)
        if present and not hasattr(present, PLUGIN_SOURCE):
            raise InputError(f"The plugin {self.name}.py is named like a loaded module. Rename it.")
        if (
            present
            and getattr(present, PLUGIN_SOURCE) == self.source
            and not self._imports_changed()
        ):
            return
        module, file = ModuleType(self.name), f"{self.name}.py"
        module.__dict__[PLUGIN_SOURCE] = self.source
        linecache.cache[file] = (len(self.source), None, self.source.splitlines(True), file)
        sys.modules[self.name] = module
        module.__dict__[_LOADED_CODE] = code_digest(self.name)
        try:
            exec(compile(self.source, file, "exec"), module.__dict__)
        except Exception as error:
            del sys.modules[self.name]
            raise InputError(f"The plugin {file} fails to load: {error!r}. Correct it.") from error

    def _imports_changed(self) -> bool:
        return getattr(sys.modules[self.name], _LOADED_CODE) != code_digest(self.name)


def use_plugins(plugins: Sequence[Plugin]) -> None:
    """Load a study's plugins. A name that an earlier study's plugin took gets its meaning back."""
    # Built-in parts register first, so that they cannot later overwrite the user's.
    FEATURES.names(), CONTAMINANTS.names()
    try:
        for plugin in plugins:
            FEATURES.owner = CONTAMINANTS.owner = plugin.name
            plugin.load()
    finally:
        FEATURES.owner = CONTAMINANTS.owner = None
    for registry in (FEATURES, CONTAMINANTS):
        registry.prefer([plugin.name for plugin in plugins])
