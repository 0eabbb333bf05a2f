"""Finding the decisions that a live run kept."""

import warnings
from typing import TYPE_CHECKING

from myoguard.core.errors import DamagedStoreError, DamageWarning, unknown
from myoguard.storage.artifacts import artifact
from myoguard.storage.artifacts.artifact import Artifact
from myoguard.storage.backend.files import Files

if TYPE_CHECKING:
    import xarray as xr

LIVE = "live"


def live_runs(files: Files) -> list[Artifact]:
    """The oldest first. One whose manifest is damaged is left out, with a warning."""
    found = []
    for key in sorted(artifact.published_keys(files, LIVE)):
        try:
            found.append(artifact.load(files, LIVE, key))
        except DamagedStoreError:
            notice = artifact.damage_notice(files, [artifact.manifest_path(LIVE, key)])
            warnings.warn(notice, DamageWarning, stacklevel=4)
    return sorted(found, key=lambda each: each.attributes["started"])


def narrowed(
    runs: list[Artifact], kind: str, dataset: str, subject: str | None, name: str | None
) -> list[Artifact]:
    """The runs with these labels. An unknown one is an error, which calls the runs `kind`."""
    for label, wanted in (("dataset", dataset), ("subject", subject), ("name", name)):
        if wanted is not None:
            known = [each.attributes[label] for each in runs]
            runs = [each for each in runs if each.attributes[label] == str(wanted)]
            if not runs:
                raise unknown(f"{label} with {kind}:", wanted, dict.fromkeys(known))
    return runs


def find_decisions(
    files: Files, dataset: str, subject: str | None = None, name: str | None = None
) -> "xr.Dataset":
    """The decisions of the latest `live --record` that matches."""
    return narrowed(live_runs(files), "recorded decisions", dataset, subject, name)[-1].open()
