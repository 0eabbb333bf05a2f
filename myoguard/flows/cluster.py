"""The Dask cluster of a run: the user's, or a local one that starts by itself."""

import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from importlib.util import find_spec
from typing import TYPE_CHECKING, Self

from myoguard.core.errors import InputError, install_command
from myoguard.flows.forking import CAN_FORK, fork_server

if TYPE_CHECKING:
    from distributed import Client, LocalCluster

_BYTES_PER_WORKER = 3 << 30
_CONNECT_S = 20
_FIRST_WORKER_S = 300
_WORKERS_ENVIRONMENT = {
    **{f"{library}_NUM_THREADS": "1" for library in ("OMP", "MKL", "OPENBLAS")},
    # Dask would have glibc hand each freed array back; page faults then take a fifth of the time.
    "MALLOC_TRIM_THRESHOLD_": str(256 << 20),
    "MALLOC_MMAP_THRESHOLD_": str(32 << 20),
}
_SELDOM = {
    "distributed.admin.tick.interval": "500ms",
    "distributed.admin.system-monitor.interval": "10s",
}
"""Dask watches itself for its dashboard, which costs each process a few percent of a core."""
_DEAF_TO_CTRL_C = "import signal\nsignal.signal(signal.SIGINT, signal.SIG_IGN)"
"""Ctrl-C reaches every process of the terminal, but it is the command that ends its workers."""


class Cluster:
    """Nothing starts, and Dask is not imported, until `begin_forking` or `connect`."""

    def __init__(
        self, workers: int | None = None, scheduler: str | None = None, *, dashboard: bool = False
    ) -> None:
        if dashboard and not scheduler and not find_spec("bokeh"):
            raise InputError(
                f"Dask's dashboard needs Bokeh. Install it with: {install_command('dashboard')}"
            )
        self.dashboard, self._workers, self._scheduler = dashboard, workers, scheduler
        self._stack = ExitStack()
        self._client: Client | None = None
        self._forks = False

    @property
    def is_local(self) -> bool:
        return not self._scheduler

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._stack.close()
        self._client, self._forks = None, False

    def begin_forking(self) -> None:
        """Have local workers forked from one process, which starts now. For commands only: a
        program has one fork server, and the user's own may need it for something else."""
        if CAN_FORK and self.is_local and not self._forks:
            self._stack.enter_context(fork_server("myoguard.flows.preload", _WORKERS_ENVIRONMENT))
            self._forks = True

    def connect(self, jobs: int) -> "Client":
        """A client with at least one worker. A local cluster gets no more workers than `jobs`."""
        from distributed import Client

        if self._client is not None:
            return self._client
        address = self._scheduler
        if not address:
            workers = self._workers or _default_workers(jobs)
            local = _local_cluster(workers, self.dashboard, self._forks)
            address = self._stack.enter_context(local).scheduler_address
        try:
            client = Client(address, timeout=_CONNECT_S, set_as_default=False)
            self._client = self._stack.enter_context(client)
            client.wait_for_workers(1, timeout=_FIRST_WORKER_S)
        except (OSError, ValueError) as error:
            raise InputError(
                f"No Dask scheduler with a worker at {address}: {error}. Check the address, and "
                "that `dask scheduler` and `dask worker` are running."
            ) from None
        return client


def _default_workers(jobs: int) -> int:
    from dask.system import CPU_COUNT
    from distributed.system import MEMORY_LIMIT

    return max(1, min(jobs, CPU_COUNT, MEMORY_LIMIT // _BYTES_PER_WORKER))


@contextmanager
def _local_cluster(workers: int, dashboard: bool, forks: bool) -> Iterator["LocalCluster"]:
    import dask
    from distributed import LocalCluster

    logger = logging.getLogger("distributed")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    environment = {**dask.config.get("distributed.nanny.pre-spawn-environ"), **_WORKERS_ENVIRONMENT}
    settings = {
        "distributed.worker.profile.enabled": dashboard,
        "distributed.nanny.pre-spawn-environ": environment,
        **({"distributed.worker.multiprocessing-method": "forkserver"} if forks else {}),
        **({} if dashboard else _SELDOM),
    }
    try:
        with (
            dask.config.set(settings),
            LocalCluster(
                n_workers=workers,
                threads_per_worker=1,
                memory_limit=None,  # Dask holds no data here, so pausing would free nothing
                host="127.0.0.1",
                dashboard_address="127.0.0.1:0",
                scheduler_kwargs={"dashboard": dashboard},
                silence_logs=logging.CRITICAL,
                preload=[_DEAF_TO_CTRL_C],
            ) as cluster,
        ):
            yield cluster
    finally:
        logger.setLevel(level)
