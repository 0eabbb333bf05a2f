"""`myoguard store ls`, `verify` and `gc`."""

import sys
from collections import Counter, defaultdict
from itertools import groupby
from typing import TYPE_CHECKING, Annotated

import typer

from myoguard.cli.options import DatasetOption, StoreOption
from myoguard.cli.reading import print_warnings, printable
from myoguard.core.errors import DamagedStoreError

if TYPE_CHECKING:
    from myoguard.storage.backend.files import Files
    from myoguard.storage.cleanup.removal_plan import Removal
    from myoguard.storage.recordings.entry import Entry


_RESTORE = "ingest or restore it again, or remove its subject with `myoguard store rm`"


def _megabytes(count: int) -> str:
    return f"{count / 1e6:,.1f} MB"


def _print_table(header: list[str], rows: list[list[object]]) -> None:
    if rows:
        lines = [header, *([printable(str(cell)) for cell in row] for row in rows)]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        for line in lines:
            print("  ".join(map(str.ljust, line, widths)).rstrip())
        print()


def ls(store: StoreOption) -> None:
    """List the data sets, studies and artifacts."""
    from myoguard.storage.artifacts.artifact import DATA, INDEX, damage_notice
    from myoguard.storage.recordings.catalogue import find
    from myoguard.storage.store import open_store

    files = open_store(store).files
    damaged: list[str] = []
    _list_datasets(find(files, on_damage=damaged.append))
    if damaged:
        print_warnings([damage_notice(files, damaged)])
    try:
        _list_studies(files)
    except DamagedStoreError as error:
        print_warnings([f"The studies cannot be listed: {error}"])
    rows: list[list[object]] = [
        [
            stage,
            len(files.documents(f"{INDEX}/{stage}")),
            _megabytes(files.usage(f"{DATA}/{stage}")[0]),
        ]
        for stage in files.names(INDEX)
    ]
    _print_table(["stage", "artifacts", "size"], [row for row in rows if row[1]])


def _list_datasets(everything: "list[Entry]") -> None:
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
    _print_table(["data set", "subjects", "recordings", "channels", "Hz", "minutes", ""], rows)


def _list_studies(files: "Files") -> None:
    from myoguard.storage.studies.caveats import is_complete
    from myoguard.storage.studies.records import find_studies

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
    _print_table(["study", "data set", "subjects", "state", ""], rows)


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
    _print_table(
        ["stage", "artifacts"], [[*each] for each in Counter(g.stage for g in garbage).items()]
    )
    size = _megabytes(sum(each.bytes for each in garbage))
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
) -> None:
    """Remove a data set, a subject or a study, with all that was made of it."""
    from myoguard.storage.cleanup.removal import refuse_if_in_use, remove
    from myoguard.storage.cleanup.removal_plan import Scope, plan_removal
    from myoguard.storage.store import open_store

    files = open_store(store).files
    removal = plan_removal(files, Scope(dataset, subject, study))
    refuse_if_in_use(files, removal)
    size = _list_removal(files, removal)
    if not yes and not _agreed():
        print("Nothing was removed. Answer y, or give --yes.", file=sys.stderr)
        raise typer.Exit(1)
    remove(files, removal)
    print(printable(f"Removed {removal.scope}, {_megabytes(size)}"))


def _list_removal(files: "Files", removal: "Removal") -> int:
    """Returns the number of bytes that will go."""
    from myoguard.storage.cleanup.removal_plan import stage_of

    kinds = {"recording": "recordings", "live": "live decisions"}
    sizes: dict[str, list[int]] = defaultdict(list)
    for folder in removal.groups:
        sizes[kinds.get(stage_of(folder), "derived artifacts")].append(files.usage(folder)[0])
    for journal in removal.journals:
        sizes["interrupted captures"].append(sum(file.stat().st_size for file in journal.iterdir()))
    for page in (path for path in removal.reports if path.endswith(".html")):
        sizes["reports"].append(files.usage(page)[0])
    print(printable(f"This removes {removal.scope} from {files.url}."), end="\n\n")
    rows = [[kind, len(each), _megabytes(sum(each))] for kind, each in sizes.items()]
    _print_table(["what", "count", "size"], rows)
    _print_table(["results in study"], [[name] for name in removal.studies])
    return sum(map(sum, sizes.values()))


def _agreed() -> bool:
    sys.stdout.flush()
    print("This cannot be undone. Remove? [y/N] ", end="", file=sys.stderr, flush=True)
    return sys.stdin.readline().strip().lower() in ("y", "yes")


def register(app: typer.Typer) -> None:
    group = typer.Typer(no_args_is_help=True, help="Look after a store.", rich_markup_mode=None)
    for command in (ls, verify, gc, rm):
        group.command()(command)
    app.add_typer(group, name="store")
