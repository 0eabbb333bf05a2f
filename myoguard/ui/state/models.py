"""A model of the page: where it comes from, and how it goes to and from a file or the store."""

import io
import tempfile
import zipfile
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Final

from myoguard.core.errors import InputError
from myoguard.core.text import counted
from myoguard.decoder import Decoder
from myoguard.decoder.traits import Traits, traits_of
from myoguard.export.contents import contents_of, require_exportable
from myoguard.storage.backend.files import Files
from myoguard.storage.model_files import StoredModel, keep_model, read_model

MOST_BYTES = 500_000_000
_REHEARSED: Final = "adapted to a simulated change"
_NOTED = ("origin", "file_name", "adaptations", "lessons", "capture", "made_from")


@dataclass(eq=False)
class Model:
    decoder: Decoder
    origin: str
    """Where it comes from, in words."""
    file_name: str = "myoguard.model"
    """What it is downloaded as."""
    adaptations: int = 0
    lessons: int = 0
    """How many movements it was taught to ignore during use."""
    session: str = ""
    capture: str = ""
    """The name of its calibration in that session; both are empty for a file that was loaded."""
    made_from: str = ""
    """A hash of its recordings and settings, or of its file. Empty once it has been changed."""
    name: str = ""
    """In the store; empty while it is not there."""
    traits: Traits = field(init=False)
    cannot_export: str = field(init=False, default="")

    def __post_init__(self) -> None:
        self.traits = traits_of(self.decoder)
        try:
            require_exportable(self.decoder)
        except InputError as error:
            self.cannot_export = str(error)

    @property
    def rehearsed(self) -> bool:
        """It has learned from a signal that a rehearsal altered."""
        return self.decoder.origin == _REHEARSED

    @property
    def description(self) -> str:
        adapted = f", adapted {counted(self.adaptations, 'time')}" if self.adaptations else ""
        if not (adapted or self.lessons) and self.decoder.origin != "calibrated":
            adapted = ", adapted"
        taught = f", taught to ignore {counted(self.lessons, 'movement')}" if self.lessons else ""
        return f"{self.origin}{adapted}{taught}{' (to a simulated change)' * self.rehearsed}"

    def adapted(self, decoder: Decoder, rehearsed: bool) -> "Model":
        return self._successor(decoder, rehearsed, adaptations=self.adaptations + 1)

    def taught(self, decoder: Decoder, rehearsed: bool) -> "Model":
        return self._successor(decoder, rehearsed, lessons=self.lessons + 1)

    def _successor(self, decoder: Decoder, rehearsed: bool, **counts: Any) -> "Model":
        if rehearsed or self.rehearsed:
            decoder.origin = _REHEARSED
        return replace(self, decoder=decoder, made_from="", name="", **counts)

    def as_file(self) -> bytes:
        with tempfile.TemporaryDirectory(prefix="myoguard-ui-") as folder:
            path = Path(folder, "model")
            self.decoder.save(path)
            return path.read_bytes()

    def as_c_library(self) -> bytes:
        """A ZIP archive of the folder that `myoguard export` writes."""
        data = io.BytesIO()
        with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
            for path, text in sorted(contents_of(self.decoder).items()):
                archive.writestr(f"myoguard/{path}", text.encode(errors="backslashreplace"))
        return data.getvalue()

    def store_in(self, files: Files, dataset: str, subject: str) -> None:
        facts = {name: getattr(self, name) for name in _NOTED}
        facts.update(layout=self.traits.layout, rehearsed=self.rehearsed)
        labels = dataset, subject, self.session
        self.name = keep_model(files, self.as_file(), labels, self.description, facts).name

    @classmethod
    def from_store(cls, files: Files, stored: StoredModel) -> "Model":
        decoder = decoder_in(read_model(files, stored), files.locate(stored.path))
        noted = {name: stored.facts[name] for name in _NOTED}
        return cls(decoder, **noted, session=stored.session, name=stored.name)


def decoder_in(data: bytes, name: str) -> Decoder:
    """`name` is what the user calls the file. It is never used as a path."""
    with tempfile.TemporaryDirectory(prefix="myoguard-ui-") as folder:
        path = Path(folder, "model")
        path.write_bytes(data)
        try:
            return Decoder.load(path)
        except InputError as error:
            raise InputError(str(error).replace(str(path), name)) from None
