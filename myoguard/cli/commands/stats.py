"""`myoguard stats`."""

from typing import Annotated, Any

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
    latex: Annotated[
        str | None, typer.Option(metavar="TABLE", help="Print one of those tables as LaTeX.")
    ] = None,
) -> None:
    """Compare a study's methods: intervals, ranks, paired tests and ANOVA."""
    import pandas as pd

    from myoguard.cli.caveats import warn_of_caveats
    from myoguard.cli.reading import printable
    from myoguard.report.display import TITLES, as_csv, as_latex, as_text, title_of
    from myoguard.report.statistics.comparison import compare
    from myoguard.storage.store import Store
    from myoguard.storage.studies.records import find_studies

    if csv is not None and latex is not None:
        raise InputError("Give --csv or --latex, not both.")
    wanted = latex if csv is None else csv
    if wanted is not None and wanted not in TITLES:
        raise unknown("table", wanted, TITLES)
    opened = Store(store)
    scores = opened.scores(study, dataset)
    if scores.empty:
        raise InputError(
            f"{store} holds no such scores yet. Run a study to its end: `myoguard run`."
        )
    warn_of_caveats(opened.files, find_studies(opened.files, study, dataset))
    studies = dict(list(scores.groupby(["study", "dataset"])))
    comparisons = {key: compare(rows, metric, clean=clean) for key, rows in studies.items()}

    def heading(key: Any) -> str:
        origin = " (simulated data)" if studies[key]["simulated"].any() else ""
        return printable(f"{key[0]} on {key[1]}{origin}: {metric} {comparisons[key].condition}")

    if wanted is not None:
        tables = {key: c.tables[wanted] for key, c in comparisons.items() if wanted in c.tables}
        if not tables:
            raise InputError(f"There is no {wanted} table: it needs two methods and two subjects.")
        if csv is not None:
            joined = pd.concat(tables, names=["study", "dataset"]).reset_index(["study", "dataset"])
            print(as_csv(joined), end="")
            return
        for key, table in tables.items():
            shown = as_text(table, metric=metric).map(printable)
            print(as_latex(shown, f"{heading(key)}. {title_of(wanted, metric)}"))
        return
    for key, comparison in comparisons.items():
        print(heading(key))
        for remark in comparison.remarks:
            print(printable(remark))
        for name, table in comparison.tables.items():
            shown = as_text(table, metric=metric).map(printable)
            print(f"\n{title_of(name, metric)}\n{shown.to_string(index=False)}")
        print()


def register(app: typer.Typer) -> None:
    app.command()(stats)
