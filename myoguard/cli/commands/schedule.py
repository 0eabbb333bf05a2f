"""`myoguard schedule`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from myoguard.cli.options import (
    DatasetOption,
    FoldsOption,
    KeepOption,
    SchedulerOption,
    SetOption,
    StoreOption,
    StudyArgument,
    WorkersOption,
)
from myoguard.cli.reading import with_reading_options


@with_reading_options
def schedule(
    study: StudyArgument,
    store: StoreOption,
    dataset: DatasetOption,
    cron: Annotated[str, typer.Option(help="When to run the study.")] = "0 2 * * *",
    timezone: Annotated[str, typer.Option(help="The time zone of --cron.")] = "UTC",
    watch: Annotated[
        Path | None,
        typer.Option(exists=True, file_okay=False, help="Also ingest what arrives in this folder."),
    ] = None,
    every: Annotated[
        float, typer.Option(min=0.1, metavar="MINUTES", help="How often to look into --watch.")
    ] = 10,
    pattern: Annotated[str | None, typer.Option(help="As for `ingest`.")] = None,
    folds: FoldsOption = None,
    overrides: SetOption = None,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    keep: KeepOption = "all",
    *,
    reading: dict[str, Any],
) -> None:
    """Run a study on a schedule, and ingest a watched folder, until stopped."""
    from myoguard.cli.running import tell
    from myoguard.flows.api import PrivateServer, prefect_api
    from myoguard.flows.schedule import ingest_deployment, serve_until_stopped, study_deployment
    from myoguard.flows.study_files import load_study, presets
    from myoguard.storage.artifacts.receipts import dropped_stages
    from myoguard.storage.store import Store

    load_study(study, overrides or ())
    dropped_stages(keep)
    target = Store(store, create=watch is not None)
    if watch is None:
        target.entries(dataset)
    shared = {"store": target.url, "dataset": dataset}
    parameters = {
        "study": study if study in presets() else str(Path(study).absolute()),
        "folds": folds,
        "overrides": overrides,
        "workers": workers,
        "scheduler": scheduler,
        "keep": keep,
    }
    deployments = [study_deployment({**shared, **parameters}, cron, timezone)]
    if watch:
        watching = {"folder": str(watch.absolute()), "pattern": pattern, "reading": reading}
        deployments.append(ingest_deployment({**shared, **watching}, every))
    with prefect_api(PrivateServer(schedules=True)) as url:
        tell(f"Running {study} on {dataset} at '{cron}' ({timezone}), through Prefect at {url}.")
        if watch:
            tell(f"Ingesting {watch} every {every:g} minutes.")
        tell("Ctrl-C stops.")
        serve_until_stopped(deployments)


def register(app: typer.Typer) -> None:
    app.command()(schedule)
