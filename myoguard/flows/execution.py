"""Carrying out a planned run. Prefect and Dask start only if there is something to compute."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING

from myoguard.flows.api import prefect_api
from myoguard.flows.planning import Run
from myoguard.storage.leases import lease

if TYPE_CHECKING:
    from distributed import Client


@dataclass(frozen=True)
class Counts:
    """Artifacts."""

    computed: int
    reused: int

    def __str__(self) -> str:
        return f"{self.computed} computed, {self.reused} reused"


class Execution:
    """A run that holds its lease."""

    def __init__(
        self, run: Run, stack: ExitStack, workers: int | None, scheduler: str | None
    ) -> None:
        self.run, self._workers, self._scheduler = run, workers, scheduler
        self._record = run.record()
        self._lease = stack.enter_context(
            lease(run.store.files, [*run.keys(), self._record.folder])
        )
        self.missing = run.missing()
        self.counts = Counts(0, 0)
        self._cluster = stack.enter_context(ExitStack())
        self._client: Client | None = None

    def connect(self) -> "Client":
        from myoguard.flows.cluster import dask_client, default_workers

        if self._client is None:
            jobs = sum(len(plan.folds) * len(plan.experiment.methods) for plan in self.missing)
            workers = self._workers or default_workers(jobs)
            self._client = self._cluster.enter_context(dask_client(workers, self._scheduler))
        return self._client

    def disconnect(self) -> None:
        self._cluster.close()
        self._client = None

    def compute(self, progress: Callable[[float], None] = lambda share: None) -> None:
        """Must be called in a flow if anything is missing."""
        run = self.run
        if self.missing:
            from myoguard.flows.cluster import check_workers

            check_workers(self.connect(), run.store.url, self._lease)
        self._record.save(run.store.files)
        if self.missing:
            from myoguard.flows.dispatch import dispatch

            dispatch(run, self.missing, self.connect(), progress)
        before, after = (sum(map(len, each.values())) for each in (self.missing, run.missing()))
        self.counts = Counts(before - after, len(run.keys()) - before)


@contextmanager
def executing(run: Run, workers: int | None, scheduler: str | None) -> Iterator[Execution]:
    with ExitStack() as stack:
        yield Execution(run, stack, workers, scheduler)


def execute(
    run: Run,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[float], None] = lambda share: None,
) -> Counts:
    """Run a study from a command, as a flow on the configured Prefect server or a private one."""
    with executing(run, workers, scheduler) as execution:
        if not execution.missing:
            execution.compute()
            return execution.counts
        with prefect_api(meanwhile=execution.connect):
            from myoguard.flows.study import run_as_flow

            try:
                run_as_flow(execution, progress)
            finally:
                execution.disconnect()
    return execution.counts
