"""Disturb whole runs, with Prefect and Dask, and compare the scores with an undisturbed run's.

The test suite does the same to the jobs alone, which is quicker. Needs Linux; filling the disk
also needs the right to mount a small one.
"""

import os
import random
import shutil
import subprocess
import tempfile
import time
from pathlib import Path

import psutil
from measure import PROGRAM, myoguard, study

from myoguard import open_store

OPTIONS = ("--folds", "4", "--workers", "2", "--set", "methods=contaminated,tvk,tvarma-retrain")
SIZE = ("--intact", 3, "--channels", 6, "--rate", 1000, "--movements", 5, "--hold", 3, "--rest", 1)


def start(store: Path) -> subprocess.Popen[bytes]:
    command = [
        "run",
        "virtual-sensor",
        "--store",
        str(store),
        "--dataset",
        "simulated",
        "--no-report",
    ]
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    return subprocess.Popen([*PROGRAM, *command, *OPTIONS], start_new_session=True, **quiet)


def finished(store: Path) -> set[tuple[Path, bytes]]:
    return {(path, path.read_bytes()) for path in store.glob("index/*/*.json")}


def kill_ten_times(store: Path) -> str:
    """At random moments of start-up or work; in turn the whole group, and the command alone."""
    rng, kills, survivors = random.Random(0), 0, 0
    for turn in range(10):
        before, run = finished(store), start(store)
        while turn % 3 and run.poll() is None and finished(store) == before:
            time.sleep(0.1)
        time.sleep(rng.uniform(0, 1.5 if turn % 3 else 12))
        if run.poll() is None:
            children = psutil.Process(run.pid).children(recursive=True)
            (os.killpg if turn % 2 else os.kill)(run.pid, 9)
            alive = psutil.wait_procs(children, timeout=15)[1]
            survivors += sum(child.status() != psutil.STATUS_ZOMBIE for child in alive)
            kills += 1
        run.wait()
    return f"{kills} kills, {survivors} processes left behind"


def twice_at_once(store: Path) -> str:
    return f"exit statuses {[run.wait() for run in [start(store), start(store)]]}"


def fill_the_disk(store: Path) -> str:
    kept = store.rename(store.with_suffix(".kept"))
    room = sum(path.stat().st_blocks * 512 for path in kept.rglob("*")) + (30 << 20)
    store.mkdir()
    mounted = (
        subprocess.run(["mount", "-t", "tmpfs", "-o", f"size={room}", "tmpfs", store]).returncode
        == 0
    )
    try:
        shutil.copytree(kept, store, dirs_exist_ok=True)
        if not mounted:
            return "NOT TRIED: no small disk could be mounted"
        status = start(store).wait()
        shutil.copytree(store, kept, dirs_exist_ok=True)
    finally:
        if mounted:
            subprocess.run(["umount", store], check=True)
    shutil.copytree(kept, store, dirs_exist_ok=True)
    return f"exit status {status}"


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        fresh = Path(folder, "fresh")
        myoguard("simulate", "--store", fresh, *SIZE)
        calm = shutil.copytree(fresh, Path(folder, "calm"))
        study(calm, *OPTIONS)
        for disturb in (kill_ten_times, twice_at_once, fill_the_disk):
            store = shutil.copytree(fresh, Path(folder, disturb.__name__))
            what, done = disturb(store), finished(store)
            counts = study(store, *OPTIONS).out.splitlines()[-1]
            same = open_store(store).scores().equals(open_store(calm).scores())
            print(f"{disturb.__name__}: {what}; the rerun: {counts}")
            print(
                f"  same scores: {same}; finished work kept: {done <= finished(store)}", flush=True
            )


if __name__ == "__main__":
    main()
