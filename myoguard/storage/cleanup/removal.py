"""Removing a data set, subject, session or study, so that a kill at any time leaves a sound store.

What leads to data goes before the data: reports, then studies' records, then manifests, and last
the Zarr groups. So whatever is still listed can be read.
"""

from myoguard.core.errors import InputError
from myoguard.storage.backend.files import Files
from myoguard.storage.backend.leases import EXPIRES_S, claims, lease
from myoguard.storage.backend.locks import is_locked
from myoguard.storage.cleanup.removal_notes import REMOVING, refuse_during_removal, withdrawn
from myoguard.storage.cleanup.removal_plan import Removal, plan_removal, stage_of
from myoguard.storage.journals import writer
from myoguard.storage.model_files import models_folder
from myoguard.storage.recordings import catalogue
from myoguard.storage.recordings.ingest_notes import finish_committed
from myoguard.storage.studies import records


def refuse_if_in_use(files: Files, removal: Removal) -> None:
    scope, claimed = removal.scope, claims(files)[0]
    if any(is_locked(folder / writer.LOCK) for folder in removal.journals):
        raise InputError(f"A capture is recording into {scope}. End it, and try again.")
    if scope.study is None:
        in_use = catalogue.index_folder(scope.dataset) in claimed
    else:
        home = records.home_of(scope.study, scope.dataset)
        in_use = any(claim.startswith(f"{home}/") for claim in claimed)
    if in_use:
        whole = scope._replace(subject=None, session=None)
        raise InputError(
            f"A running study or ingest uses {whole}. Try again when it has "
            "ended. One that was killed on another computer, or with a store on S3, counts as "
            f"running for {EXPIRES_S / 60:g} minutes."
        )


def remove(files: Files, agreed: Removal) -> None:
    """Carry out a plan. It is made again under a lease, as the user may have taken a while."""
    with lease(files, [REMOVING]) as own_lease:
        refuse_during_removal(files, own_lease)
        removal = plan_removal(files, agreed.scope)
        refuse_if_in_use(files, removal)
        if not removal.paths() <= agreed.paths():
            raise InputError(
                f"More belongs to {removal.scope} now than was listed, so nothing was removed. "
                "Run the command again."
            )
        finish_committed(files, removal.scope.dataset)
        files.publish(removal.scope.note, removal.groups, replace=True, durable=True)
        _withdraw(files, removal)
        for folder in withdrawn(files, removal.groups):
            files.remove(folder)
        for name in files.names(REMOVING):
            if not name.endswith(".json"):  # set aside by a removal that was killed
                files.remove(f"{REMOVING}/{name}")
        _require_gone(files, removal)
        files.remove(removal.scope.note)


def _require_gone(files: Files, removal: Removal) -> None:
    """Look for what was deleted, rather than trust the file system's answers."""
    listings = [*removal.reports, *removal.records, *removal.index, *removal.models]
    for path in [*listings, *withdrawn(files, removal.groups)]:
        if left := files.below(path):
            raise OSError(
                f"{files.locate(left[0])} is still there after its deletion, so {removal.scope} "
                "is not wholly removed. Run the command again."
            )


def _withdraw(files: Files, removal: Removal) -> None:
    """The recordings go last and together, so that no study can run on a part of a subject's."""
    for path in removal.reports:
        files.remove(path)
    for path in removal.records:
        files.remove_at_once(path, REMOVING)
        files.remove_if_empty(path.rpartition("/")[0])
    for path in removal.models:
        files.remove_at_once(path, REMOVING)
    files.remove_if_empty(models_folder(removal.scope.dataset))
    for folder, manifest in removal.groups.items():
        if stage_of(folder) != "recording":
            files.remove(manifest)
    for interrupted in removal.journals:
        writer.remove_journal(interrupted)
    for folder in removal.index:
        files.remove_at_once(folder, REMOVING)
    files.remove_if_empty(catalogue.index_folder(removal.scope.dataset))
