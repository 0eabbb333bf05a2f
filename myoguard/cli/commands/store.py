"""`myoguard store ls`, `tests`, `verify`, `gc` and `rm`."""

import sys
from collections import Counter, defaultdict
from typing import TYPE_CHECKING, Annotated

import typer

from myoguard.cli.options import DatasetOption, StoreOption
from myoguard.cli.reading import printable
from myoguard.cli.views.tables import megabytes, print_table

if TYPE_CHECKING:
    from myoguard.storage.backend.files import Files
    from myoguard.storage.cleanup.removal_plan import Removal


_RESTORE = "ingest or restore it again, or remove its subject with `myoguard store rm`"


def ls(store: StoreOption) -> None:
    """List the data sets, studies, models, Motion Tests and artifacts."""
    from myoguard.cli.views.store_contents import list_contents
    from myoguard.storage.store import open_store

    list_contents(open_store(store).files)


def tests(
    store: StoreOption,
    dataset: DatasetOption,
    subject: Annotated[
        str | None, typer.Option("--subject", metavar="ID", help="Only this subject's.")
    ] = None,
    name: Annotated[
        str | None, typer.Option("--name", metavar="NAME", help="Only this one, as `ls` names it.")
    ] = None,
) -> None:
    """Print the results of Motion Tests, gesture by gesture."""
    from myoguard.cli.views.store_contents import print_tests
    from myoguard.storage.store import open_store

    print_tests(open_store(store).motion_tests(dataset, subject=subject, name=name))


def verify(store: StoreOption) -> None:
    """Check every chunk, and rebuild lost manifests. The next run rebuilds derived artifacts."""
    from myoguard.storage.backend.files import Files
    from myoguard.storage.cleanup.maintenance import verify
    from myoguard.storage.cleanup.rebuilding import rebuild_manifests
    from myoguard.storage.store import MARKER, mend_marker, open_store

    if mend_marker(Files(store)):
        print(f"{MARKER}: written again")
    files = open_store(store).files
    for mended in rebuild_manifests(files):
        what = "{stage} (dataset {dataset}, subject {subject}, name {name})".format_map(mended)
        print(printable(f"{what}: its manifest was lost, and is rebuilt"))
    checked, found = verify(files)
    for damage in found:
        remedy = "the next run rebuilds it" if damage.rebuildable else _RESTORE
        print(printable(f"{damage.stage} ({damage.what}): {remedy}"))
        for file in damage.files:
            print(f"  missing or damaged: {printable(file)}")
    print(f"{checked} checked, {len(found)} damaged")
    if found:
        raise typer.Exit(1)


def gc(
    store: StoreOption,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only say what would go.")] = False,
) -> None:
    """Remove the artifacts that no study refers to. Recordings and running studies are safe."""
    from myoguard.storage.backend.files import Files
    from myoguard.storage.cleanup.maintenance import collect
    from myoguard.storage.journal_publishing import recover_journals
    from myoguard.storage.recordings.ingest_notes import INGESTING
    from myoguard.storage.store import Store

    # A first ingest that was killed has left no marker.
    opened = Store(store, create=Files(store).exists(INGESTING))
    if not dry_run:
        recover_journals(opened)
    garbage = list(collect(opened.files, dry_run=dry_run))
    print_table(
        ["stage", "artifacts"], [[*each] for each in Counter(g.stage for g in garbage).items()]
    )
    size = megabytes(sum(each.bytes for each in garbage))
    print(f"{len(garbage)} {'would be removed' if dry_run else 'removed'}, {size}")


def rm(
    store: StoreOption,
    dataset: DatasetOption,
    subject: Annotated[
        str | None, typer.Option("--subject", metavar="ID", help="Only this subject.")
    ] = None,
    study: Annotated[
        str | None,
        typer.Option("--study", metavar="NAME", help="Only this study's results; recordings stay."),
    ] = None,
    yes: Annotated[bool, typer.Option("--yes", help="Do not ask.")] = False,
    session: Annotated[
        str | None,
        typer.Option("--session", metavar="ID", help="Only this session of the subject."),
    ] = None,
) -> None:
    """Remove a data set, a subject, a session or a study, with all that was made of it."""
    from myoguard.storage.cleanup.removal import refuse_if_in_use, remove
    from myoguard.storage.cleanup.removal_plan import Scope, plan_removal
    from myoguard.storage.store import open_store

    files = open_store(store).files
    removal = plan_removal(files, Scope(dataset, subject, study, session))
    refuse_if_in_use(files, removal)
    size = _list_removal(files, removal)
    if not yes and not _agreed():
        print("Nothing was removed. Answer y, or give --yes.", file=sys.stderr)
        raise typer.Exit(1)
    remove(files, removal)
    print(printable(f"Removed {removal.scope}, {megabytes(size)}"))


def _list_removal(files: "Files", removal: "Removal") -> int:
    """Returns the number of bytes that will go."""
    from myoguard.storage.cleanup.removal_plan import stage_of

    kinds = {"recording": "recordings", "live": "live decisions"}
    sizes: dict[str, list[int]] = defaultdict(list)
    for folder in removal.groups:
        sizes[kinds.get(stage_of(folder), "derived artifacts")].append(files.usage(folder)[0])
    for journal in removal.journals:
        sizes["interrupted captures"].append(sum(file.stat().st_size for file in journal.iterdir()))
    for path in (each for own in removal.models for each in files.below(own)):
        if path.endswith(".model"):
            sizes["models"].append(files.usage(path)[0])
    for page in (path for path in removal.reports if path.endswith(".html")):
        sizes["reports"].append(files.usage(page)[0])
    print(printable(f"This removes {removal.scope} from {files.url}."), end="\n\n")
    rows = [[kind, len(each), megabytes(sum(each))] for kind, each in sizes.items()]
    print_table(["what", "count", "size"], rows)
    print_table(["results in study"], [[name] for name in removal.studies])
    return sum(map(sum, sizes.values()))


def _agreed() -> bool:
    sys.stdout.flush()
    print("This cannot be undone. Remove? [y/N] ", end="", file=sys.stderr, flush=True)
    return sys.stdin.readline().strip().lower() in ("y", "yes")


def register(app: typer.Typer) -> None:
    group = typer.Typer(no_args_is_help=True, help="Look after a store.", rich_markup_mode=None)
    for command in (ls, tests, verify, gc, rm):
        group.command()(command)
    app.add_typer(group, name="store")
