"""`myoguard stats`."""

from typing import Annotated

import typer

from myoguard.cli.options import MetricOption, StoreOption, StudyOption
from myoguard.core.errors import InputError, unknown


def stats(
    store: StoreOption,
    study: StudyOption = None,
    dataset: Annotated[str | None, typer.Option(metavar="NAME", help="Only this data set.")] = None,
    metric: MetricOption = "balanced_accuracy",
    clean: Annotated[
        bool, typer.Option("--clean", help="Compare on clean signals, not under faults.")
    ] = False,
    csv: Annotated[
        str | None,
        typer.Option(
            metavar="TABLE",
            help="Print one table as CSV: methods, friedman, wilcoxon, anova, tukey.",
        ),
    ] = None,
) -> None:
    """Compare a study's methods: intervals, ranks, paired tests and ANOVA."""
    import pandas as pd

    from myoguard.cli.caveats import warn_of_caveats
    from myoguard.cli.reading import printable
    from myoguard.report.display import TITLES, as_csv, as_text, title_of
    from myoguard.report.statistics.comparison import compare
    from myoguard.storage.store import Store
    from myoguard.storage.studies.records import find_studies

    if csv is not None and csv not in TITLES:
        raise unknown("table", csv, TITLES)
    opened = Store(store)
    scores = opened.scores(study, dataset)
    if scores.empty:
        raise InputError(
            f"{store} holds no such scores yet. Run a study to its end: `myoguard run`."
        )
    warn_of_caveats(opened.files, find_studies(opened.files, study, dataset))
    studies = dict(list(scores.groupby(["study", "dataset"])))
    comparisons = {key: compare(rows, metric, clean=clean) for key, rows in studies.items()}
    if csv is not None:
        tables = {key: each.tables[csv] for key, each in comparisons.items() if csv in each.tables}
        if not tables:
            raise InputError(f"There is no {csv} table: it needs two methods and two subjects.")
        joined = pd.concat(tables, names=["study", "dataset"]).reset_index(["study", "dataset"])
        print(as_csv(joined), end="")
        return
    for key, comparison in comparisons.items():
        origin = " (simulated data)" if studies[key]["simulated"].any() else ""
        print(printable(f"{key[0]} on {key[1]}{origin}: {metric} {comparison.condition}"))
        for remark in comparison.remarks:
            print(printable(remark))
        for name, table in comparison.tables.items():
            shown = as_text(table, metric=metric).map(printable)
            print(f"\n{title_of(name, metric)}\n{shown.to_string(index=False)}")
        print()


def register(app: typer.Typer) -> None:
    app.command()(stats)
