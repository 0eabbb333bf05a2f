"""The study flow."""

from collections.abc import Callable
from contextlib import suppress
from contextvars import ContextVar

from prefect import flow, get_run_logger
from prefect.artifacts import create_table_artifact

from myoguard.flows.cluster import Cluster
from myoguard.flows.estimate import checked_estimate
from myoguard.flows.execution import Counts, Watcher, Work, claimed, compute
from myoguard.flows.planning import Run, plan_run
from myoguard.flows.reporting import leave_report
from myoguard.report.summary import summary_table
from myoguard.storage.studies.caveats import gesture_caveats

_NAME = "myoguard-study"
_PLANNED: ContextVar[Callable[[], None]] = ContextVar("planned")


class IncompleteStudyError(RuntimeError):
    """Some subjects failed; the others' results are in the store."""


def _leave_summary(run: Run, counts: Counts, *, report: bool = False) -> None:
    logger = get_run_logger()
    for remark in run.remarks + gesture_caveats(run.record):
        logger.info(remark)
    table = summary_table(run.scores(), run.study.settings.methods)
    if not table.empty:
        simulated = " (simulated data)" if any(plan.subject.simulated for plan in run.steps) else ""
        create_table_artifact(
            (100 * table).round(1).reset_index().to_dict("records"),
            key="myoguard-summary",
            description=f"{run.name}{simulated}: balanced accuracy in %. {counts}.",
        )
        if report and run.shown:
            logger.info("Report: %s", leave_report(run))
    if run.failures:
        raise IncompleteStudyError("\n".join(run.failure_lines()))


@flow(name=_NAME, flow_run_name="{study} on {dataset}")
def study_flow(
    study: str,
    store: str,
    dataset: str,
    subjects: list[str] | None = None,
    folds: int | None = None,
    overrides: list[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    keep: str = "all",
) -> str:
    """Run a preset or a study file. The parameters are those of `myoguard run`."""
    run = plan_run(
        study,
        store,
        dataset,
        subjects=subjects or (),
        folds=folds,
        overrides=overrides or (),
        keep=keep,
    )
    logger = get_run_logger()
    for line in run.reasons() + checked_estimate(run):
        logger.info(line)
    with claimed(run) as work, Cluster(workers, scheduler) as cluster:
        counts = compute(work, cluster, Watcher(tell=logger.warning))
        _leave_summary(run, counts, report=True)
    return str(counts)


def _call_planned() -> None:
    _PLANNED.get()()


@flow(name=_NAME, flow_run_name="{name}", persist_result=False)
def _planned_flow(name: str) -> None:
    _call_planned()


def run_as_flow(work: Work, cluster: Cluster, watcher: Watcher) -> Counts:
    """The same flow for a run that a command has planned. Failures stay in `run.failures`."""
    counts = Counts(0, 0)

    def body() -> None:
        nonlocal counts
        counts = compute(work, cluster, watcher)
        _leave_summary(work.run, counts)

    # Prefect sends a flow's closure and parameters along with each task, so neither may hold this.
    token = _PLANNED.set(body)
    try:
        with suppress(IncompleteStudyError):
            _planned_flow(work.run.name)
    finally:
        _PLANNED.reset(token)
    return counts
