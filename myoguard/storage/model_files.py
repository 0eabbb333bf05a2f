"""The model files that the page keeps for each wearer.

Each is an ordinary model file with a JSON note beside it. The note comes last and publishes it.
"""

import uuid
import zlib
from collections.abc import Callable
from datetime import UTC, datetime
from typing import Any, NamedTuple

from myoguard.core.errors import DamagedStoreError
from myoguard.storage.backend.files import Files, slug

MODELS = "models"


class StoredModel(NamedTuple):
    dataset: str
    subject: str
    session: str
    """Of its calibration; empty for a file that was loaded."""
    name: str
    created: str
    origin: str
    """Where it comes from, in words."""
    facts: dict[str, Any]
    """What its writer wants to know without opening the file."""
    crc32: int

    @property
    def path(self) -> str:
        return f"{models_folder(self.dataset, self.subject)}/{self.name}.model"


def models_folder(dataset: str | None = None, subject: str | None = None) -> str:
    return "/".join([MODELS, *(slug(each) for each in (dataset, subject) if each is not None)])


def note_of(path: str) -> str:
    return f"{path.removesuffix('.model')}.json"


def keep_model(
    files: Files, data: bytes, labels: tuple[str, str, str], origin: str, facts: dict[str, Any]
) -> StoredModel:
    """`labels` are the data set, subject and session. It is on the disk when this returns."""
    now = datetime.now(UTC)
    name = f"{now:%Y%m%d-%H%M%S}-{uuid.uuid4().hex[:4]}"
    created = now.isoformat(timespec="microseconds")
    model = StoredModel(*labels, name, created, origin, facts, zlib.crc32(data))
    try:
        files.write(model.path, data)
        files.sync([model.path])
        files.publish(note_of(model.path), model._asdict(), durable=True)
    except OSError:
        files.remove(model.path)
        raise
    return model


def find_models(
    files: Files,
    dataset: str | None = None,
    subject: str | None = None,
    on_damage: Callable[[str], None] = lambda path: None,
) -> list[StoredModel]:
    """Subject by subject, the oldest first. `on_damage` gets each note that cannot be read."""
    found = []
    for path in files.documents(models_folder(dataset, subject)):
        try:
            note = files.read_json(path)
            found.append(StoredModel(*(note[name] for name in StoredModel._fields)))
        except FileNotFoundError:
            continue  # removed in the meantime
        except (DamagedStoreError, KeyError, TypeError):
            on_damage(path)
    return sorted(found, key=lambda each: (each.dataset, each.subject, each.created))


def read_model(files: Files, model: StoredModel) -> bytes:
    data = files.read(model.path) if files.exists(model.path) else None
    if data is None or zlib.crc32(data) != model.crc32:
        raise DamagedStoreError(
            f"{files.locate(model.path)} is missing or damaged. Restore it, or train again."
        )
    return data
