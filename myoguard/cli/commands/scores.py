"""`myoguard scores`."""

import sys
from typing import Annotated

import typer

from myoguard.cli.options import StoreOption, StudyOption


def scores(
    store: StoreOption,
    study: StudyOption = None,
    dataset: Annotated[str | None, typer.Option(metavar="NAME", help="Only this data set.")] = None,
) -> None:
    """Print the scores as CSV, a row per metric."""
    from myoguard.cli.caveats import warn_of_caveats
    from myoguard.report.display import as_csv
    from myoguard.storage.store import open_store
    from myoguard.storage.studies.records import find_studies
    from myoguard.storage.studies.tables import score_table

    files = open_store(store).files
    records = find_studies(files, study, dataset)
    if not records:
        print("This store has no study yet: `myoguard run` makes one.", file=sys.stderr)
    warn_of_caveats(files, records)
    sys.stdout.write(as_csv(score_table(files, records)))


def register(app: typer.Typer) -> None:
    app.command()(scores)
