"""Kill whole commands at 50 random moments, run a study twice at once, and fill its disk.

Each outcome is compared with an undisturbed one, and the first difference ends the benchmark with
status 1. The test suite does the same without Prefect and Dask, which is quicker. Needs Linux;
filling the disk also needs the right to mount a small one.
"""

import itertools
import os
import random
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import NamedTuple

import pandas as pd
import psutil
from measure import PROGRAM, myoguard

from myoguard import open_store
from myoguard.storage.cleanup.maintenance import verify

KILLS_STARTING, KILLS_AT_WORK, KILLS_ENDING = 4, 12, 4
KILLS_OF_RM, KILLS_OF_GC = 18, 12
SIZE = ("--intact", 3, "--channels", 6, "--rate", 1000, "--movements", 4, "--hold", 2, "--rest", 1)
RUN = ("run", "virtual-sensor", "--dataset", "simulated", "--folds", "3")
RUN += ("--workers", "1", "--set", "methods=contaminated,tvk,tvarma-retrain")
RM = ("store", "rm", "--dataset", "simulated", "--yes")
GC = ("store", "gc")
RANDOM = random.Random(0)

Command = tuple[str, ...]


def require(holds: object, what: str) -> None:
    if not holds:
        sys.exit(f"FAILED: it is not so that {what}")


def start(command: Command, store: Path) -> subprocess.Popen[bytes]:
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    return subprocess.Popen([*PROGRAM, *command, "--store", store], start_new_session=True, **quiet)


def wait_until(process: subprocess.Popen[bytes], happened: Callable[[], object]) -> None:
    while process.poll() is None and not happened():
        time.sleep(0.01)


def kill(process: subprocess.Popen[bytes], *, whole_group: bool = False) -> bool:
    """False if it had ended well by then."""
    if process.poll() is None:
        children = psutil.Process(process.pid).children(recursive=True)
        (os.killpg if whole_group else os.kill)(process.pid, signal.SIGKILL)
        alive = psutil.wait_procs(children, timeout=60)[1]
        require(all(c.status() == psutil.STATUS_ZOMBIE for c in alive), "no process is left")
    require(process.wait() in (0, -signal.SIGKILL), "a command that is left alone ends well")
    return process.returncode != 0


def copy_of(store: Path, name: str) -> Path:
    """Published files never change in place, so the copy can share them."""
    shutil.rmtree(store.with_name(name), ignore_errors=True)
    return shutil.copytree(store, store.with_name(name), copy_function=os.link)


def finished(store: Path) -> set[tuple[Path, bytes]]:
    return {(path, path.read_bytes()) for path in store.glob("index/*/*.json")}


def content(store: Path) -> set[str]:
    """Without the leases of killed commands, which are left to `gc`."""
    return {path for path in open_store(store).files.below("") if not path.startswith("running/")}


def scores(store: Path) -> pd.DataFrame:
    return open_store(store).scores()


def require_sound(store: Path) -> None:
    require(not verify(open_store(store).files)[1], "all that is listed can be read")


def published(store: Path) -> int:
    return sum(1 for _ in store.glob("index/*/*.json"))


class Course(NamedTuple):
    """How an undisturbed run goes, so that kills can be spread over all of it."""

    store: Path
    starting_s: float
    """Until its first artifact."""
    ending_s: float
    """From its last artifact: the study's record, the shutdown and the report."""


def calm_run(store: Path) -> Course:
    count, times, began = published(store), [], time.monotonic()
    run = start(RUN, store)
    while run.poll() is None:
        if (now := published(store)) > count:
            count = now
            times.append(time.monotonic())
        time.sleep(0.02)
    require(run.returncode == 0, "an undisturbed run ends well")
    return Course(store, times[0] - began, time.monotonic() - times[-1])


def spread(count: int) -> list[float]:
    """A random share in each of `count` equal parts of the whole."""
    return [(part + RANDOM.random()) / count for part in range(count)]


def kill_run(store: Path, artifacts: int, delay_s: float) -> bool:
    """Kill it `delay_s` after the store holds so many. False if it had ended by then."""
    before, run = finished(store), start(RUN, store)
    wait_until(run, lambda: published(store) >= artifacts)
    time.sleep(delay_s)
    killed = kill(run, whole_group=RANDOM.random() < 0.5)
    require(before <= finished(store), "finished work is kept")
    require_sound(store)
    return killed


def kill_runs(store: Path, calm: Course) -> str:
    """While it starts, all through its work, and while it ends; its whole group, or it alone."""
    first, total = published(store), published(calm.store)
    for share in spread(KILLS_STARTING):
        require(kill_run(store, 0, share * calm.starting_s), "the start is long enough")
    done = []
    for share in spread(KILLS_AT_WORK):
        artifacts = max(published(store) + 1, round(first + share * (total - first)))
        # Some must be left, for the runs below to start Prefect and Dask.
        require(kill_run(store, min(artifacts, total - 3), 0), "the study is long enough")
        done.append(f"{(published(store) - first) / (total - first):.0%}")
    for share in spread(KILLS_ENDING):
        delay_s = share * calm.ending_s
        while not kill_run(ending := copy_of(store, "ending"), total, delay_s):
            delay_s /= 2
        require_recovery(ending, calm.store)
    return (
        f"{KILLS_STARTING} kills in the start, {KILLS_ENDING} in the end, and {KILLS_AT_WORK} "
        f"with {', '.join(done)} of the artifacts made"
    )


def require_recovery(store: Path, calm: Path) -> str:
    """Runs the study again, and returns its count of artifacts."""
    done = finished(store)
    require_sound(store)
    *_, report, counts = myoguard(*RUN, "--store", store).out.splitlines()
    require(done <= finished(store), "finished work is kept")
    require(scores(store).equals(scores(calm)), "the rerun gives the same scores")
    page = Path(report.removeprefix("Report: ")).read_text("utf-8")
    require(page.rstrip().endswith("</html>"), "the report is whole")
    return counts


def twice_at_once(store: Path) -> str:
    statuses = [run.wait() for run in [start(RUN, store), start(RUN, store)]]
    require(statuses == [0, 0], "both runs end well")
    return "both end well"


def fill_the_disk(store: Path) -> str:
    """Once the run is at work, since it does not start on a disk that is too small."""
    kept = store.rename(store.with_suffix(".kept"))
    store.mkdir()
    if subprocess.run(["mount", "-t", "tmpfs", "-o", "size=200m", "tmpfs", store]).returncode:
        shutil.copytree(kept, store, dirs_exist_ok=True)
        return "NOT TRIED: no small disk could be mounted"
    try:
        shutil.copytree(kept, store, dirs_exist_ok=True)
        run = start(RUN, store)
        wait_until(run, (store / "index" / "contaminate").exists)
        with suppress(OSError), (store / "ballast").open("wb", buffering=0) as ballast:
            while True:
                ballast.write(bytes(1 << 20))
        status = run.wait()
        (store / "ballast").unlink()
        shutil.rmtree(kept)
        shutil.copytree(store, kept)
    finally:
        subprocess.run(["umount", store], check=True)
    shutil.copytree(kept, store, dirs_exist_ok=True)
    require(status == 1, "a run on a full disk fails")
    return f"exit status {status}"


def kill_while_deleting(command: Command, full: Path, kills: int, stay: pd.DataFrame) -> None:
    """Each time on a new copy of `full`, once a random file of those that must go has gone.

    `stay` holds the scores that the command must not touch.
    """
    calm = copy_of(full, "calm-deletion")
    myoguard(*command, "--store", calm)
    doomed, left = sorted(content(full) - content(calm)), kills
    # Groups are many files each, so manifests and records would seldom be drawn among them.
    kinds = [list(paths) for _, paths in itertools.groupby(doomed, lambda p: p.split("/")[0])]
    for attempt in range(10 * kills):
        store, path = copy_of(full, "killed"), RANDOM.choice(kinds[attempt % len(kinds)])
        process = start(command, store)
        while process.poll() is None and (store / path).exists():
            time.sleep(0.001)
        if not kill(process) or content(store) == content(calm):
            continue  # too late to count
        require_sound(store)
        if len(stay):
            shown = scores(store)
            kept = shown[shown.subject.isin(stay.subject)].reset_index(drop=True)
            require(kept.equals(stay), "the other scores stay")
        myoguard(*command, "--store", store)
        require(content(store) == content(calm), "a second try leaves what a calm one leaves")
        if not (left := left - 1):
            break
    require(not left, "the command is slow enough to be killed")
    print(f"{' '.join(command)}: {kills} kills; sound each time, and finished by a second try")


def disturb_runs(fresh: Path, calm: Course) -> None:
    for name, disturb in {
        "kills": partial(kill_runs, calm=calm),
        "twice at once": twice_at_once,
        "full disk": fill_the_disk,
    }.items():
        store = copy_of(fresh, "disturbed")
        what = disturb(store)
        counts = require_recovery(store, calm.store)
        print(f"run, {name}: {what}; the rerun: {counts}, and the same scores")


def disturb_deletions(calm: Path) -> None:
    shown = scores(calm)
    others = shown[shown.subject != "2"].reset_index(drop=True)
    for only, stay in (((), shown[:0]), (("--subject", "2"), others)):
        kill_while_deleting((*RM, *only), calm, KILLS_OF_RM // 3, stay)
    kill_while_deleting((*RM, "--study", "virtual-sensor"), calm, KILLS_OF_RM // 3, shown[:0])

    myoguard(*RUN, "--set", "methods=contaminated", "--store", calm)  # supersedes the rest
    for path in calm.glob("artifacts/**/*"):
        os.utime(path, (0, 0))  # `gc` spares a young group without a manifest: it may be a draft
    kill_while_deleting(GC, calm, KILLS_OF_GC, scores(calm))


def main() -> None:
    sys.stdout.reconfigure(line_buffering=True)
    with tempfile.TemporaryDirectory() as folder:
        fresh = Path(folder, "fresh")
        myoguard("simulate", "--store", fresh, *SIZE)
        myoguard(*RUN, "--folds", 1, "--store", copy_of(fresh, "compiling"))
        calm = calm_run(copy_of(fresh, "calm"))
        disturb_runs(fresh, calm)
        disturb_deletions(copy_of(calm.store, "full"))
    of_run = KILLS_STARTING + KILLS_AT_WORK + KILLS_ENDING
    print(f"passed, with {of_run + KILLS_OF_RM + KILLS_OF_GC} kills")


if __name__ == "__main__":
    main()
