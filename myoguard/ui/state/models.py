"""The page's current model, and loading and saving it."""

import tempfile
from dataclasses import dataclass, field
from pathlib import Path
from typing import Final

from myoguard.core.errors import InputError
from myoguard.core.text import counted
from myoguard.decoder import Decoder
from myoguard.decoder.traits import Traits, traits_of

METHOD = "guard"
MOST_BYTES = 500_000_000
_REHEARSED: Final = "adapted to a simulated change"


@dataclass(eq=False)
class Model:
    decoder: Decoder
    origin: str
    """Where it comes from, in words."""
    file_name: str = "myoguard.model"
    """What it is saved as. It stays when another wearer is chosen."""
    adaptations: int = 0
    saved: bool = False
    traits: Traits = field(init=False)

    def __post_init__(self) -> None:
        self.traits = traits_of(self.decoder)

    @property
    def rehearsed(self) -> bool:
        """It has adapted to a signal that a rehearsal altered."""
        return self.decoder.origin == _REHEARSED

    @property
    def description(self) -> str:
        adapted = f", adapted {counted(self.adaptations, 'time')}" if self.adaptations else ""
        if not adapted and self.decoder.origin != "calibrated":
            adapted = ", adapted"
        return f"{self.origin}{adapted}{' (to a simulated change)' if self.rehearsed else ''}"

    def adapted(self, decoder: Decoder, rehearsed: bool) -> "Model":
        """The model that takes this one's place."""
        if rehearsed:
            decoder.origin = _REHEARSED
        return Model(decoder, self.origin, self.file_name, self.adaptations + 1)

    def as_file(self) -> bytes:
        with tempfile.TemporaryDirectory(prefix="myoguard-ui-") as folder:
            path = Path(folder, "model")
            self.decoder.save(path)
            return path.read_bytes()

    @classmethod
    def from_file(cls, data: bytes, name: str) -> "Model":
        """`name` is what the user calls the file. It is never used as a path."""
        with tempfile.TemporaryDirectory(prefix="myoguard-ui-") as folder:
            path = Path(folder, "model")
            path.write_bytes(data)
            try:
                return cls(Decoder.load(path), f"Loaded from {name}", name, saved=True)
            except InputError as error:
                raise InputError(str(error).replace(str(path), name)) from None
