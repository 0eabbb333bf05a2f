"""The model file: a NumPy `.npz` archive of plain arrays, one of which is a JSON header."""

import json
import os
import secrets
import sys
import tokenize
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Final, Literal, Self

import numpy as np
from pydantic import Field, ValidationError, model_validator

from myoguard.core.errors import InputError
from myoguard.core.settings import Method, Settings
from myoguard.methods.import_paths import module_of

FORMAT = "myoguard-model"
FORMAT_VERSION: Final = 3
_ALWAYS_READ_BYTES, _MOST_PACKING = 64 * 2**20, 50  # recordings and models pack about tenfold
Origin = Literal["calibrated", "adapted", "adapted to a simulated change"]


class Header(Settings):
    """All that a model file says about itself, beside the name of its format."""

    format_version: Literal[1, 2, 3]
    written_by: str
    method_name: str
    method: Method
    """In full, so that a later change to a named method leaves saved models alone."""
    rate_hz: float = Field(gt=0)
    envelope: bool
    seed: int
    channels: tuple[str, ...] = Field(min_length=1)
    gestures: tuple[bool | int | float | str, ...] = Field(min_length=2)
    bad_channels: dict[str, str]
    holds: Literal["arrays", "trials"]
    """The fitted arrays, or the calibration trials from which loading fits again."""
    rest: bool | int | float | str | None = None
    """One of `gestures`, or None if none is rest. This and those below are new in format 3."""
    unit: str = ""
    """Of the channels; empty if unknown."""
    subject: str = ""
    origin: Origin = "calibrated"
    brief: bool = False
    sleep_s: float | None = Field(default=None, gt=0)

    @model_validator(mode="after")
    def _rest_is_a_gesture(self) -> Self:
        if self.rest is not None and self.rest not in self.gestures:
            raise ValueError(f"its rest, {self.rest!r}, is none of its gestures")
        return self


def write(path: Path, header: Header, arrays: Mapping[str, np.ndarray]) -> None:
    """The file appears whole or not at all, so an older model survives a failed write."""
    facts = {"format": FORMAT, **header.model_dump(mode="json")}
    content: dict[str, Any] = {
        "header": np.frombuffer(json.dumps(facts).encode(), np.uint8),
        **arrays,
    }
    draft = path.parent / f".model-{secrets.token_hex(6)}.tmp"
    try:
        with draft.open("xb") as file:
            np.savez_compressed(file, **content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except (FileNotFoundError, NotADirectoryError, IsADirectoryError, PermissionError) as error:
        raise InputError(
            f"{path}: the model cannot be written ({error.strerror}). Name a file in a folder "
            "that exists and is writable."
        ) from None
    finally:
        if draft.exists():
            draft.unlink()


def refuse_other_file(path: Path) -> None:
    """A new model may take the place of an older one, but of nothing else."""
    if path.is_file() and path.stat().st_size:
        try:
            with zipfile.ZipFile(path) as archive:
                archive.getinfo("header.npy")
        except (zipfile.BadZipFile, KeyError):
            raise InputError(f"{path} exists and is not a model. Choose another name.") from None


def damaged(path: Path, cause: object) -> InputError:
    return InputError(
        f"{path} is not a myoguard model, or is damaged ({cause}). `myoguard train` makes one."
    )


def read(path: Path) -> tuple[Header, dict[str, np.ndarray]]:
    if not path.is_file():
        raise InputError(f"{path}: there is no such file. `myoguard train` makes a model.")
    try:
        with path.open("rb") as file, np.lib.npyio.NpzFile(file, allow_pickle=False) as archive:
            assert archive.zip is not None
            unpacked = sum(member.file_size for member in archive.zip.infolist())
            if unpacked > max(_ALWAYS_READ_BYTES, _MOST_PACKING * path.stat().st_size):
                raise ValueError(f"it would unpack to {unpacked / 1e6:.0f} MB")
            arrays = {name: np.asarray(archive[name]) for name in archive.files}
        facts = dict(json.loads(arrays.pop("header").tobytes()))
        kind, version = facts.pop("format"), facts["format_version"]
    except MemoryError:
        raise damaged(path, "it declares an array that no memory can hold") from None
    except KeyError as error:
        raise damaged(path, f"it has no {error}") from None
    except (
        zipfile.BadZipFile, zlib.error, ValueError, TypeError, EOFError, RuntimeError, OSError,
        SyntaxError, tokenize.TokenError,  # NumPy parses an array's header as Python
    ) as error:  # fmt: skip
        raise damaged(path, error) from None
    if kind != FORMAT:
        raise damaged(path, f"its format is {kind!r}")
    if version not in range(1, FORMAT_VERSION + 1):
        raise InputError(
            f"{path} has model format {version}, but this myoguard reads formats up to "
            f"{FORMAT_VERSION}. Upgrade myoguard."
        )
    try:
        header = Header.model_validate(facts)
    except ValidationError as error:
        problem = error.errors()[0]
        raise damaged(path, f"{'.'.join(map(str, problem['loc']))}: {problem['msg']}") from None
    method = header.method
    for part in (method.classifier, method.detector, method.reconstruct, method.control):
        _refuse_foreign_import(path, (part and part.name) or "")
    return header, arrays


def _refuse_foreign_import(path: Path, name: str) -> None:
    """Importing a module runs it, and opening a model must run nothing that the file chooses."""
    module = module_of(name)
    if module and module.partition(".")[0] != "sklearn" and module not in sys.modules:
        raise InputError(
            f"{path} uses {name!r}. If you trust it, import {module} before loading the model, or "
            "give the command its file with --plugin."
        )
