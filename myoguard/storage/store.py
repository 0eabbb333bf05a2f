"""`Store`, the public interface to a store, and `open_store`."""

import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from myoguard.core.errors import DamagedStoreError, DamageWarning, InputError, unknown
from myoguard.core.recording import Gesture
from myoguard.storage.artifacts.artifact import DATA, INDEX, damage_notice
from myoguard.storage.artifacts.schema import FORMAT_VERSION
from myoguard.storage.backend.files import Files
from myoguard.storage.backend.leases import RUNNING
from myoguard.storage.journals.live_decisions import find_decisions
from myoguard.storage.journals.motion_tests import prompt_table
from myoguard.storage.recordings import catalogue
from myoguard.storage.recordings.batch import Batch
from myoguard.storage.recordings.entry import Entry
from myoguard.storage.recordings.ingest_notes import INGESTING
from myoguard.storage.studies.records import find_studies

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

MARKER = "myoguard.json"
_MARK = {"format": "myoguard", "format_version": FORMAT_VERSION}
_LITTER = {".DS_Store", "Thumbs.db", "desktop.ini", "lost+found"}


class Store:
    """Recordings, and all that studies made of them. Get one from `open_store`.

    Public are `recordings`, `decisions`, `motion_tests`, `artifact`, `artifacts`, `scores` and
    `timings`.
    """

    def __init__(self, url: str | os.PathLike[str], *, create: bool = False) -> None:
        """With `create`, an absent or empty folder becomes a store at the first write."""
        self.files = Files(url)
        self.url = self.files.url
        if self.files.exists(MARKER):
            self._check_version()
        else:
            self._check_vacant(os.fspath(url), create)

    def __repr__(self) -> str:
        return f"Store({self.url!r})"

    def _check_version(self) -> None:
        version = _stated_version(self.files)
        if version is None and _looks_like_a_store(self.files):
            raise DamagedStoreError(
                f"{self.files.locate(MARKER)} is damaged. `myoguard store verify` writes it again."
            )
        if version is None:
            raise InputError(
                f"{self.url} is not a myoguard store: its {MARKER} is some other file. Name an "
                "existing store, or a new or empty folder for `myoguard ingest`."
            )
        if version != FORMAT_VERSION:
            raise InputError(
                f"{self.url} has store format {version}, but this myoguard reads format "
                f"{FORMAT_VERSION}. Upgrade myoguard."
            )

    def _check_vacant(self, given: str, create: bool) -> None:
        try:
            names = set(self.files.names("")) - _LITTER
        except NotADirectoryError:
            raise InputError(f"{given} is a file, not a store. Name a folder.") from None
        # A first ingest that is under way, or was killed, has samples but no marker yet.
        unfinished = {INGESTING, RUNNING}
        if DATA in names and self.files.names(DATA) in ([], ["recording"]):
            unfinished.add(DATA)
        if not self.files.exists(MARKER) and any(
            not name.startswith(MARKER) for name in names - unfinished
        ):
            if {DATA, INDEX} <= names:
                raise InputError(
                    f"{given} has no {MARKER}. If it is a store, `myoguard store verify` mends it."
                )
            raise InputError(
                f"{given} is not a myoguard store: it holds other files and no {MARKER}. "
                "Name an existing store, or a new or empty folder for `myoguard ingest`."
            )
        if not create:
            raise InputError(
                f"There is no myoguard store at {given}. Check the path, or make one with "
                "`myoguard ingest`."
            )

    def establish(self) -> None:
        """Mark the folder as a store, if it is not one yet."""
        if not self.files.exists(MARKER):
            self.files.publish(MARKER, _MARK, durable=True)

    @contextmanager
    def ingesting(self, dataset: str, *, durable: bool = False) -> Iterator[Batch]:
        """Add recordings. An error inside the block leaves the store as it was."""
        batch = Batch(self.files, dataset, durable=durable)
        existed = self.files.exists("")
        try:
            with batch.writing():
                yield batch
                self.establish()
                if durable:
                    self.files.sync([MARKER])
                batch.commit()
        except BaseException:
            if not self.files.exists(INDEX):
                for folder in (
                    f"{DATA}/recording",
                    DATA,
                    INGESTING,
                    RUNNING,
                    *([] if existed else [""]),
                ):
                    self.files.remove_if_empty(folder)
            raise

    def entries(self, dataset: str | None = None, subject: str | None = None) -> list[Entry]:
        """The recordings in time order, subject by subject. An unknown name is an error.

        A recording whose manifest is damaged is left out, with a warning.
        """
        subject = None if subject is None else str(subject)
        damaged: list[str] = []
        found = catalogue.find(self.files, dataset, subject, damaged.append)
        if damaged and dataset is not None and not found:
            raise DamagedStoreError(damage_notice(self.files, damaged))
        if damaged:
            warnings.warn(damage_notice(self.files, damaged), DamageWarning, stacklevel=2)
        if found or dataset is None:
            return found
        if subject is not None and (others := self.entries(dataset)):
            names = dict.fromkeys(entry.subject for entry in others)
            raise unknown(f"subject of data set {dataset!r}:", subject, names)
        error = unknown("data set", dataset, dict.fromkeys(e.dataset for e in self.entries()))
        raise InputError(f"{error} `myoguard ingest` adds one to {self.url}.")

    def require_whole(self, dataset: str, subject: str) -> None:
        """Raise DamagedStoreError if `entries` leaves out a recording of this subject."""
        damaged: list[str] = []
        catalogue.find_published(self.files, dataset, subject, damaged.append)
        if damaged:
            raise DamagedStoreError(damage_notice(self.files, damaged))

    def recordings(
        self,
        dataset: str,
        *,
        subject: str | None = None,
        session: str | None = None,
        gesture: Gesture | None = None,
        repetition: int | None = None,
        name: str | None = None,
    ) -> "xr.Dataset":
        """The matching samples, joined along `sample` and labelled; `emg` is read lazily."""
        from myoguard.storage.recordings.joining import join_recordings

        return join_recordings(self.entries(dataset, subject), session, gesture, repetition, name)

    def decisions(
        self, dataset: str, *, subject: str | None = None, name: str | None = None
    ) -> "xr.Dataset":
        """The decisions that `myoguard live --record` or `myoguard ui` kept."""
        return find_decisions(self.files, dataset, subject, name)

    def motion_tests(
        self, dataset: str, *, subject: str | None = None, name: str | None = None
    ) -> "pd.DataFrame":
        """A row for each prompt of the Motion Tests that `myoguard ui` kept, in time order."""
        return prompt_table(self.files, dataset, subject, name)

    def artifact(
        self,
        stage: str,
        *,
        dataset: str | None = None,
        subject: str | None = None,
        study: str | None = None,
        method: str | None = None,
        contaminant: str | None = None,
        snr: float | None = None,
        case: int | None = None,
        fold: int | None = None,
        side: str = "test",
    ) -> "xr.Dataset":
        """One stage's output as a lazy Dataset. Give as many labels as single one out.

        Without `contaminant`, signals and features are the clean ones and later stages keep all
        their scenarios. Without `fold` it is the first.
        """
        from myoguard.storage.studies.queries import Labels, find_artifact

        labels = Labels(dataset, subject, study, method, contaminant, snr, case, fold, side)
        return find_artifact(self.files, stage, labels)

    def artifacts(self, study: str | None = None, dataset: str | None = None) -> "pd.DataFrame":
        """A row for each artifact of the studies, with its labels and the `path` of its group."""
        from myoguard.storage.studies.tables import artifact_table

        return artifact_table(self.files, find_studies(self.files, study, dataset))

    def scores(self, study: str | None = None, dataset: str | None = None) -> "pd.DataFrame":
        """The long, sorted table of scores, from the latest run of each study and data set."""
        from myoguard.storage.studies.tables import score_table

        return score_table(self.files, find_studies(self.files, study, dataset))

    def timings(self, study: str | None = None, dataset: str | None = None) -> "pd.DataFrame":
        """CPU time to fit, and per decision, for each subject, fold and method."""
        from myoguard.storage.studies.tables import timing_table

        return timing_table(self.files, find_studies(self.files, study, dataset))


def _stated_version(files: Files) -> int | None:
    """The format that the marker states; None if it is missing, damaged or no marker at all."""
    marker = files.read_note(MARKER)
    version = marker.get("format_version") if isinstance(marker, dict) else None
    return version if isinstance(version, int) else None


def _looks_like_a_store(files: Files) -> bool:
    """Whether the folder has recordings, or has a marker that a power cut has emptied."""
    if files.exists(catalogue.RECORDINGS) and files.exists(f"{DATA}/recording"):
        return True
    return files.exists(MARKER) and not files.read(MARKER).strip(b"\0")


def mend_marker(files: Files) -> bool:
    """Write the marker again if it is lost or damaged. Another program's file is left alone."""
    lost = _looks_like_a_store(files) and _stated_version(files) is None
    return lost and files.publish(MARKER, _MARK, replace=True, durable=True)


def open_store(url: str | os.PathLike[str]) -> Store:
    """Open an existing store: a folder, or an `s3://` URL."""
    return Store(url)
