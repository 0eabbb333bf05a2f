"""What `myoguard store ls` and `store tests` print."""

import math
from collections import Counter
from itertools import groupby
from typing import TYPE_CHECKING

from myoguard.cli.reading import print_warnings, printable
from myoguard.cli.views.tables import megabytes, print_table
from myoguard.core.errors import DamagedStoreError
from myoguard.storage.artifacts.artifact import DATA, INDEX, damage_notice
from myoguard.storage.backend.files import Files
from myoguard.storage.journals.motion_tests import find_tests
from myoguard.storage.model_files import StoredModel, find_models
from myoguard.storage.recordings.catalogue import find
from myoguard.storage.recordings.entry import Entry
from myoguard.storage.studies.caveats import is_complete
from myoguard.storage.studies.records import find_studies

if TYPE_CHECKING:
    import pandas as pd


def list_contents(files: Files) -> None:
    damaged: list[str] = []
    _list_datasets(find(files, on_damage=damaged.append))
    _list_models(files, find_models(files, on_damage=damaged.append))
    if damaged:
        print_warnings([damage_notice(files, damaged)])
    try:
        _list_studies(files)
    except DamagedStoreError as error:
        print_warnings([f"The studies cannot be listed: {error}"])
    try:
        _list_tests(files)
    except DamagedStoreError as error:
        print_warnings([f"The Motion Tests cannot be listed: {error}"])
    rows: list[list[object]] = [
        [
            stage,
            len(files.documents(f"{INDEX}/{stage}")),
            megabytes(files.usage(f"{DATA}/{stage}")[0]),
        ]
        for stage in files.names(INDEX)
    ]
    print_table(["stage", "artifacts", "size"], [row for row in rows if row[1]])


def _list_datasets(everything: list[Entry]) -> None:
    rows = []
    for dataset, group in groupby(everything, lambda entry: entry.dataset):
        entries = list(group)
        states = Counter(
            n for e in entries for n in ("interrupted", "in_progress") if e.notes.get(n)
        )
        notes = [f"{count} {name.replace('_', ' ')}" for name, count in states.items()]
        rows.append(
            [
                dataset,
                len({entry.subject for entry in entries}),
                len(entries),
                ", ".join(map(str, sorted({len(entry.channels) for entry in entries}))),
                ", ".join(f"{rate:g}" for rate in sorted({entry.rate_hz for entry in entries})),
                f"{sum(entry.samples / entry.rate_hz for entry in entries) / 60:.1f}",
                ", ".join(["simulated"] * any(entry.simulated for entry in entries) + notes),
            ]
        )
    print_table(["data set", "subjects", "recordings", "channels", "Hz", "minutes", ""], rows)


def _list_studies(files: Files) -> None:
    rows: list[list[object]] = [
        [
            s.name,
            s.dataset,
            len(s.subjects),
            "complete" if is_complete(files, s) else "incomplete",
            f"failed: {', '.join(s.failures)}" if s.failures else "",
        ]
        for s in find_studies(files)
    ]
    print_table(["study", "data set", "subjects", "state", ""], rows)


def _list_models(files: Files, models: list[StoredModel]) -> None:
    rows: list[list[object]] = [
        [each.dataset, each.subject, each.origin, files.locate(each.path)] for each in models
    ]
    print_table(["data set", "subject", "model", "file"], rows)


def _list_tests(files: Files) -> None:
    rows: list[list[object]] = [
        [
            *(labels[name] for name in ("dataset", "subject", "session", "name")),
            f"{sum(each['completed'] for each in prompts)} of {len(prompts)}",
            "simulated" * labels["simulated"],
        ]
        for labels, _, prompts in find_tests(files)
    ]
    print_table(["data set", "subject", "session", "Motion Test", "completed", ""], rows)


def print_tests(prompts: "pd.DataFrame") -> None:
    """A table for each test in the rows of `Store.motion_tests`. Times are means."""

    def row(title: object, own: "pd.DataFrame") -> list[object]:
        means = own[["selection_s", "completion_s"]].mean()
        times = ["-" if math.isnan(each) else f"{each:.2f}" for each in means]
        return [title, f"{own.completed.sum()} of {len(own)}", *times]

    for (subject, name), test in prompts.groupby(["subject", "name"], sort=False):
        print(printable(f"{name} of {subject}{', simulated' * bool(test.simulated.any())}"))
        rows = [*(row(*each) for each in test.groupby("prompted")), row("all", test)]
        print_table(["gesture", "completed", "selection, s", "completion, s"], rows)
