"""Finding the decisions that a live run kept."""

import warnings
from typing import TYPE_CHECKING

from myoguard.core.errors import DamagedStoreError, DamageWarning, unknown
from myoguard.storage.artifacts import artifact
from myoguard.storage.backend.files import Files

if TYPE_CHECKING:
    import xarray as xr

LIVE = "live"


def find_decisions(
    files: Files, dataset: str, subject: str | None = None, name: str | None = None
) -> "xr.Dataset":
    """The decisions of the latest `live --record` that matches."""
    found = []
    for key in sorted(artifact.published_keys(files, LIVE)):
        try:
            found.append(artifact.load(files, LIVE, key))
        except DamagedStoreError:
            notice = artifact.damage_notice(files, [artifact.manifest_path(LIVE, key)])
            warnings.warn(notice, DamageWarning, stacklevel=3)
    for label, wanted in (("dataset", dataset), ("subject", subject), ("name", name)):
        if wanted is not None:
            known = [each.attributes[label] for each in found]
            found = [each for each in found if each.attributes[label] == str(wanted)]
            if not found:
                raise unknown(f"{label} with recorded decisions:", wanted, dict.fromkeys(known))
    return max(found, key=lambda each: each.attributes["started"]).open()
