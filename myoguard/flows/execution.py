"""Carrying out a planned run. Prefect and Dask start only if there is something to compute."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from typing import NamedTuple

from myoguard.flows.cluster import Cluster
from myoguard.flows.planning import Run
from myoguard.storage.backend.leases import lease
from myoguard.storage.cleanup.removal_notes import refuse_during_removal
from myoguard.storage.recordings.catalogue import index_folder
from myoguard.study.jobs import Job, jobs_of


@dataclass(frozen=True)
class Counts:
    """Artifacts."""

    computed: int
    reused: int

    def __str__(self) -> str:
        return f"{self.computed} computed, {self.reused} reused"


class Watcher(NamedTuple):
    """How a run tells a person what it is doing."""

    progress: Callable[[float], None] = lambda share: None
    """Gets the share of the work that is done."""
    tell: Callable[[str], None] = lambda text: None


class Work(NamedTuple):
    """What a run has left to do, while its lease keeps `store gc` and `store rm` away."""

    run: Run
    jobs: dict[Job, list[Job]]
    """Each with the jobs that it waits for."""
    lease_path: str


@contextmanager
def claimed(run: Run) -> Iterator[Work]:
    keys = {step["key"] for _, step in run.record.steps()}
    sources = (choice.source for choice in run.study.settings.contamination.contaminants)
    read = [index_folder(dataset) for dataset in (run.dataset, *sources) if dataset is not None]
    with lease(run.store.files, [*keys, *read, run.record.folder]) as path:
        refuse_during_removal(run.store.files, path)
        jobs: dict[Job, list[Job]] = {}
        for plan, steps in run.missing().items():
            jobs.update(jobs_of(plan, steps))
        yield Work(run, jobs, path)


def compute(work: Work, cluster: Cluster, watcher: Watcher) -> Counts:
    """Run the jobs and record the run. If there are any, this must be called in a flow."""
    run, files = work.run, work.run.store.files
    if work.jobs:
        from myoguard.flows.dispatch import dispatch, settings_for_local_workers
        from myoguard.flows.worker_checks import WorkerChecks

        client = cluster.connect(len(work.jobs))
        checks = WorkerChecks(client, run.store.url, work.lease_path, watcher.tell)
        checks.look()
        run.record.begin(files)
        with settings_for_local_workers() if cluster.is_local else nullcontext():
            failures = dispatch(work.jobs, run.store.url, run.keep, checks, watcher.progress)
        run.failures.update(failures)
    run.finish()
    asked = sum(len(job.steps) for job in work.jobs)
    left = sum(map(len, run.missing().values()))
    return Counts(asked - left, len(run.keys()) - asked)
