"""The Motion Tests among the stored live decisions."""

from typing import TYPE_CHECKING, Any, NamedTuple

from myoguard.core.errors import InputError
from myoguard.storage.artifacts.artifact import Artifact
from myoguard.storage.artifacts.schema import PROMPTS
from myoguard.storage.backend.files import Files
from myoguard.storage.journals.live_decisions import live_runs, narrowed

if TYPE_CHECKING:
    import pandas as pd

_LABELS = ("subject", "session", "name", "started", "simulated")


class StoredTest(NamedTuple):
    labels: dict[str, Any]
    """The `dataset`, `subject`, `session`, `name`, `started` and `simulated` of its recording."""
    settings: dict[str, Any]
    prompts: list[dict[str, Any]]
    """With the fields of `schema.PROMPTS`. A time that was not reached is None."""


def _tests(files: Files) -> list[Artifact]:
    """Those with at least one finished prompt."""
    return [run for run in live_runs(files) if "prompted" in run]


def _read(run: Artifact) -> StoredTest:
    columns = [run.read(name).tolist() for name in PROMPTS]
    prompts = [
        {name: value if value == value else None for name, value in zip(PROMPTS, row, strict=True)}
        for row in zip(*columns, strict=True)
    ]
    labels = {name: run.attributes[name] for name in ("dataset", *_LABELS)}
    return StoredTest(labels, run.manifest["settings"], prompts)


def find_tests(
    files: Files, dataset: str | None = None, subject: str | None = None
) -> list[StoredTest]:
    """The oldest first."""
    return [
        _read(run)
        for run in _tests(files)
        if dataset in (None, run.attributes["dataset"])
        and subject in (None, run.attributes["subject"])
    ]


def prompt_table(
    files: Files, dataset: str, subject: str | None, name: str | None
) -> "pd.DataFrame":
    import pandas as pd

    if not (runs := _tests(files)):
        raise InputError(f"{files.url} holds no Motion Test. Run one in `myoguard ui`.")
    tests = map(_read, narrowed(runs, "a Motion Test", dataset, subject, name))
    rows = [{**test.labels, **prompt} for test in tests for prompt in test.prompts]
    times = {each: float for each in PROMPTS if each.endswith("_s")}
    return pd.DataFrame(rows, columns=[*_LABELS, *PROMPTS]).astype(times)
