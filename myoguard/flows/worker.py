"""The task function that runs a job on a Dask worker."""

import pickle
import threading
import time
import uuid
import zlib
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any

from prefect import Task
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import State
from prefect.context import SettingsContext

import myoguard
from myoguard.core.errors import DamagedStoreError, InputError, StoreUnreachableError
from myoguard.flows.api import api_problem
from myoguard.storage.artifacts.receipts import dropped_stages
from myoguard.storage.artifacts.schema import DERIVED
from myoguard.storage.backend.files import Files
from myoguard.study.artifact_builder import ArtifactBuilder
from myoguard.study.jobs import Job

_TRIES_OF_STORE, _STORE_PAUSE_S = 12, 5.0

_builders: dict[int, tuple[str, ArtifactBuilder]] = {}
"""Each thread's latest run and builder, so that a task finds what the last one read and fitted."""


def _may_pass(_task: Any, _run: Any, state: State[Any]) -> bool:
    """Wrong input and damage are there to stay; anything else gets another try."""
    return not isinstance(state.data, InputError | DamagedStoreError)


def pack_job(job: Job) -> bytes:
    """As bytes, a job is small, and Prefect does not search it for futures."""
    return zlib.compress(pickle.dumps(job), 1)


def run_job(name: str, job: bytes, store_url: str, keep: str, run_id: str, version: str) -> None:
    """Make the artifacts of a `pack_job` job."""
    # A worker that has just joined may get a task before the run has checked it.
    if myoguard.__version__ != version:
        raise InputError(f"a Dask worker has myoguard {myoguard.__version__}, not {version}.")
    thread = threading.get_ident()
    latest = _builders.get(thread)
    if latest is None or latest[0] != run_id:
        latest = _builders[thread] = run_id, ArtifactBuilder(Files(store_url), dropped_stages(keep))
    _run_patiently(pickle.loads(zlib.decompress(job)), latest[1])


def _run_patiently(job: Job, builder: ArtifactBuilder) -> None:
    """A store that cannot be reached is waited for, as a task's own retries take only seconds."""
    for _ in range(_TRIES_OF_STORE - 1):
        with suppress(StoreUnreachableError):
            return job.run(builder)
        time.sleep(_STORE_PAUSE_S)
    return job.run(builder)


TASKS = {
    stage: Task(
        run_job,
        name=stage,
        task_run_name="{name}",
        cache_policy=NO_CACHE,  # the store is the record of what is done
        persist_result=False,
        retries=2,
        retry_delay_seconds=[1, 3],
        retry_condition_fn=_may_pass,
    )
    for stage in DERIVED
}


def forget_run(run_id: str) -> None:
    """Free what this worker remembers of a run."""
    for thread, (latest, _) in list(_builders.items()):
        if latest == run_id:
            _builders.pop(thread, None)


def worker_problem(store_url: str, lease_path: str, settings: dict[str, Any]) -> str | None:
    """What keeps this worker from taking part, with the remedy."""
    try:
        files = Files(store_url)
        files.read(lease_path)  # just written, so a copy of the store will not pass
        probe = f"{lease_path}.{uuid.uuid4().hex}.probe"
        files.write(probe, b"")
        files.remove(probe)
    except Exception as error:
        return (
            f"it cannot read and write the store at {store_url} ({error!r}). Put the store on a "
            "shared disk or on S3, and give the worker its credentials."
        )

    def ask() -> str | None:
        with SettingsContext(**settings) as context:
            problem = api_problem()
            return problem and (
                f"it cannot reach Prefect's API at {context.settings.api.url} ({problem}). Set "
                "PREFECT_API_URL to a server that the workers can reach."
            )

    # Dask calls this on the worker's event loop, where Prefect's blocking client cannot run.
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(ask).result()
