"""What the sidecars of a BIDS-EMG recording add to its EDF or BDF file."""

import csv
import re

from myoguard.datasets.roles import plain_unit
from myoguard.datasets.sheet import Sheet, Source
from myoguard.datasets.text.decoding import open_text

_NAME = re.compile(r"sub-([A-Za-z0-9+]+)(?:_ses-([A-Za-z0-9+]+))?(?:_.+)?_emg")


def _rows(source: Source) -> list[dict[str, str]]:
    if not source.path.is_file():
        return []
    with open_text(source) as stream:
        return list(csv.DictReader(stream, delimiter="\t", restval=""))


def apply_sidecars(sheet: Sheet, source: Source) -> None:
    """Does nothing to a file that is not named as BIDS names it."""
    named = _NAME.fullmatch(source.path.stem)
    if not named:
        return
    subject, session = named.groups()
    sheet.format = "bids"
    sheet.facts = {"subject": subject, "session": session or "1"}
    table = source.beside(source.path.stem.removesuffix("emg") + "channels.tsv")
    described = {row.get("name"): row for row in _rows(table)}
    for column in sheet.columns:
        if row := described.get(column.name):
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
    for root in source.path.absolute().parents[2:4]:
        for row in _rows(Source(root / "participants.tsv", "participants.tsv")):
            if row.get("participant_id") == f"sub-{subject}" and row.get("group", "n/a") != "n/a":
                sheet.facts = {**sheet.facts, "group": row["group"]}
