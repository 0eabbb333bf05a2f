"""Running a myoguard command and measuring it, with all the processes that it starts."""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil

DATA = Path(os.environ.get("MYOGUARD_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))
PROGRAM = [sys.executable, "-m", "myoguard"]


class Measured(NamedTuple):
    wall_s: float
    cpu_s: float
    peak_bytes: int
    """Of the largest process that the command started, which is a Dask worker."""
    out: str


def myoguard(*arguments: object) -> Measured:
    began, before, peak = time.perf_counter(), os.times(), 0
    with tempfile.TemporaryFile("w+") as out:
        process = subprocess.Popen([*PROGRAM, *map(str, arguments)], stdout=out)
        while process.poll() is None:
            with suppress(psutil.Error):
                children = psutil.Process(process.pid).children(recursive=True)
                peak = max([peak, *(child.memory_info().rss for child in children)])
            with suppress(subprocess.TimeoutExpired):
                process.wait(0.2)
        if process.returncode:
            raise SystemExit(f"myoguard {arguments[0]} ended with status {process.returncode}")
        after = os.times()
        cpu = (
            after.children_user
            + after.children_system
            - before.children_user
            - before.children_system
        )
        out.seek(0)
        return Measured(time.perf_counter() - began, cpu, peak, out.read())


def study(store: Path, *options: object, dataset: str = "simulated") -> Measured:
    return myoguard(
        "run", "virtual-sensor", "--store", store, "--dataset", dataset, "--no-report", *options
    )
