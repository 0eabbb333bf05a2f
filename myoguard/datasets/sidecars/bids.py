"""Reading the JSON and TSV sidecars of a BIDS-EMG recording."""

import csv
import re
from contextlib import suppress
from datetime import datetime
from pathlib import Path

from myoguard.datasets.clocks.start_times import from_text
from myoguard.datasets.columns.titles import plain_unit
from myoguard.datasets.sheet import InputFile, Sheet
from myoguard.datasets.text.decoding import open_text

_NAME = re.compile(r"sub-([A-Za-z0-9+]+)(?:_ses-([A-Za-z0-9+]+))?(?:_.+)?_emg")


def _folders(source: InputFile) -> list[Path]:
    """From the recording's own folder up to the root of its data set, which holds `sub-*`."""
    parents = list(source.path.absolute().parents[:4])
    subject = source.path.name.partition("_")[0]
    names = [folder.name for folder in parents[:3]]
    return parents[: names.index(subject) + 2] if subject in names else parents[:1]


def sidecar(source: InputFile, suffix: str) -> InputFile | None:
    """The table that applies to a recording by the inheritance principle of BIDS.

    It has no entity (such as `task-grip`) that the recording lacks. Of several, the one in the
    nearest folder applies, and there the one with the most entities.
    """
    if not _NAME.fullmatch(source.path.stem):
        return None
    entities = set(source.path.stem.split("_")[:-1])
    for height, folder in enumerate(_folders(source)):
        tables = [
            path
            for path in sorted(folder.glob(f"*{suffix}.tsv"))
            if path.stem.split("_")[-1] == suffix and entities >= set(path.stem.split("_")[:-1])
        ]
        if tables:
            path = max(tables, key=lambda path: path.stem.count("_"))
            return InputFile(path, source.beside(path.name).place if not height else path.name)
    return None


def _rows(source: InputFile | None) -> list[dict[str, str]]:
    if source is None or not source.path.is_file():
        return []
    with open_text(source) as stream:
        return list(csv.DictReader(stream, delimiter="\t", restval=""))


def _acquired(text: str) -> datetime | None:
    """To hide dates, BIDS shifts all of a subject's alike to 1925 or earlier. Their order holds."""
    with suppress(ValueError):
        if (moment := datetime.fromisoformat(text)).year <= 1925:
            return moment
    return from_text(text)


def apply_sidecars(sheet: Sheet, source: InputFile) -> None:
    """Does nothing to a file that is not named as BIDS names it."""
    named = _NAME.fullmatch(source.path.stem)
    if not named:
        return
    subject, session = named.groups()
    sheet.format = "bids"
    sheet.facts = {"subject": subject, "session": session or "1"}
    table = sidecar(source, "channels")
    described = {row.get("name", ""): row for row in _rows(table)}
    in_order = len(described) == len(sheet.columns)
    for place, column in enumerate(sheet.columns):
        # EDF cuts a name to 16 characters, which several may share.
        cut = [name for name in described if name and name[:16].strip() == column.name]
        if len(cut) > 1 and in_order and list(described)[place] in cut:
            cut = [list(described)[place]]
        if table and (row := described.get(cut[0] if len(cut) == 1 else column.name)):
            column.role = "emg" if row.get("type", "").upper() == "EMG" else "other"
            unit = plain_unit(row.get("units", "")).replace("n/a", "")
            column.unit = column.unit or unit
            doubt = (
                f"{table.path.name} gives the unit {unit}; the signal's own {column.unit} is used"
            )
            if unit not in ("", column.unit) and doubt not in sheet.warnings:
                sheet.warnings.append(doubt)
            if row.get("status") == "bad":
                sheet.warnings.append(f"{table.path.name} marks {column.name} as bad")
    for row in _rows(sidecar(source, "scans")):
        if row.get("filename", "").rpartition("/")[2] == source.path.name:
            sheet.started = _acquired(row.get("acq_time", "")) or sheet.started
    for root in source.path.absolute().parents[2:4]:
        for row in _rows(InputFile(root / "participants.tsv", "participants.tsv")):
            if row.get("participant_id") == f"sub-{subject}" and row.get("group", "n/a") != "n/a":
                sheet.facts = {**sheet.facts, "group": row["group"]}
