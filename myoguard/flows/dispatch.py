"""Handing a run's jobs to Prefect and Dask: a task each, after the tasks that it reads from."""

import time
import uuid
from collections.abc import Callable, Mapping
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any

import dask
from prefect.context import SettingsContext, get_settings_context
from prefect_dask import DaskTaskRunner

from myoguard.flows.worker import TASKS, forget_run, pack_job
from myoguard.flows.worker_checks import WorkerChecks
from myoguard.study.costs import cost_of
from myoguard.study.jobs import Job
from myoguard.version import __version__

_LOOK_S = 2.0


class _SettingsAsObjects(SettingsContext):
    """Prefect's settings for workers of this same installation.

    Prefect would take them apart and check them again for each task, in a tenth of a second.
    """

    def serialize(self, include_secrets: bool = True) -> dict[str, Any]:
        return {"profile": self.profile, "settings": self.settings}


def settings_for_local_workers() -> SettingsContext:
    """A context in which to `dispatch`."""
    current = get_settings_context()
    return _SettingsAsObjects(profile=current.profile, settings=current.settings)


def dispatch(
    jobs: Mapping[Job, list[Job]],
    store_url: str,
    keep: str,
    checks: WorkerChecks,
    progress: Callable[[float], None],
) -> dict[str, BaseException]:
    """Must be called in a flow. Returns why each failed subject failed; the others go on."""
    run_id, client = uuid.uuid4().hex, checks.client
    futures: dict[Job, Any] = {}
    ended: SimpleQueue[Job] = SimpleQueue()
    progress(0.0)
    with DaskTaskRunner(address=client.scheduler.address) as runner:
        try:
            for job, upstream in jobs.items():
                parameters = {
                    "name": job.name,
                    "job": pack_job(job),
                    "store_url": store_url,
                    "keep": keep,
                    "run_id": run_id,
                    "version": __version__,
                }
                # Earlier jobs first, so that a subject's scores arrive before the next one's.
                with dask.annotate(priority=-len(futures)):
                    after = [futures[each] for each in upstream]
                    futures[job] = runner.submit(TASKS[job.stage], parameters, wait_for=after)
                futures[job].wrapped_future.add_done_callback(lambda _, job=job: ended.put(job))
            _wait(jobs, ended, checks, progress)
            return _failures(futures)
        finally:
            runner.client.cancel([future.wrapped_future for future in futures.values()])
            with suppress(Exception):  # a user's workers live on, and should not hold our arrays
                client.run(forget_run, run_id, on_error="ignore")


def _wait(
    jobs: Mapping[Job, list[Job]],
    ended: SimpleQueue[Job],
    checks: WorkerChecks,
    progress: Callable[[float], None],
) -> None:
    left = {job: sum(cost_of(each.step).seconds for each in job.steps) for job in jobs}
    total, looked = sum(left.values()), time.monotonic()
    while left:
        with suppress(Empty):
            del left[ended.get(timeout=_LOOK_S)]
        if not left or time.monotonic() - looked >= _LOOK_S:
            checks.look()
            progress(1 - sum(left.values()) / total)
            looked = time.monotonic()


def _failures(futures: Mapping[Job, Any]) -> dict[str, BaseException]:
    """Each subject's first error. The tasks after a failed one never started."""
    failures: dict[str, BaseException] = {}
    for job, future in futures.items():
        if job.subject.name not in failures:
            try:
                future.result()
            except Exception as error:
                failures[job.subject.name] = error
    return failures
