"""The warnings that go with a study's scores on the command line."""

from collections.abc import Iterable

from myoguard.cli.reading import print_warnings
from myoguard.storage.backend.files import Files
from myoguard.storage.studies.caveats import caveats
from myoguard.storage.studies.records import StudyRecord


def warn_of_caveats(files: Files, records: Iterable[StudyRecord]) -> None:
    for record in records:
        for text in caveats(files, record):
            print_warnings([f"{record.name} on {record.dataset}: {text}"])
