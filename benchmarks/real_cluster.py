"""Run a study on two workers that share no folder, with a real S3 server, while things go wrong.

It needs Linux's network namespaces, and SeaweedFS's `weed` on PATH. Everything runs in a network of
its own, which has no route to any other. One worker is killed, and then the other is cut off from
the store for a while. The scores must equal those of a local run, and `gc` and `rm` must work.
"""

import os
import shlex
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

from measure import PROGRAM, myoguard, study

HEAD, S3_HOST = "10.77.0.1", "10.77.0.2"
STORE = "s3://lab/c[1].zarr"
SIZE = ("--intact", 4, "--channels", 6, "--rate", 1000, "--movements", 5, "--hold", 3, "--rest", 1)
OPTIONS = ("--folds", "2", "--set", "methods=contaminated,tvk-retrain")
CUT_OFF_S, PATIENCE_S = 60, 900
ENVIRONMENT = {
    "AWS_ENDPOINT_URL": f"http://{S3_HOST}:8333",
    "AWS_ACCESS_KEY_ID": "benchmark",
    "AWS_SECRET_ACCESS_KEY": "benchmark",
    "AWS_DEFAULT_REGION": "us-east-1",
    "AWS_EC2_METADATA_DISABLED": "true",
    "PREFECT_API_URL": f"http://{HEAD}:4200/api",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "NO_PROXY": "*",
    "no_proxy": "*",
}


def ip(command: str, beside: subprocess.Popen[bytes] | None = None) -> None:
    """In our network namespace, or in that of a worker."""
    enter = ["nsenter", "-t", str(beside.pid), "-n"] if beside else []
    subprocess.run([*enter, "ip", *command.split()], check=True)


def until(event: str, happened: Callable[[], object]) -> None:
    deadline = time.monotonic() + PATIENCE_S
    while not happened():
        if time.monotonic() > deadline:
            sys.exit(f"It stalled before: {event}")
        time.sleep(0.5)
    print(event, flush=True)


def listens(host: str, port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex((host, port)) == 0


class Hosts(ExitStack):
    """The processes of the cluster. Leaving it ends them."""

    def __init__(self, folder: Path) -> None:
        super().__init__()
        self._folder = folder

    def start(self, name: str, command: str) -> subprocess.Popen[bytes]:
        log = self.enter_context((self._folder / f"{name}.log").open("w"))
        process = subprocess.Popen(
            shlex.split(command), stdin=subprocess.PIPE, stdout=log, stderr=log
        )
        self.enter_context(process)
        self.callback(process.kill)
        return process

    def start_head(self) -> None:
        ip("link set lo up")
        ip("link add switch type bridge")
        for address in (HEAD, S3_HOST):
            ip(f"address add {address}/24 dev switch")
        ip("link set switch up")
        python, data = shlex.quote(sys.executable), self._folder / "s3"
        data.mkdir()
        quiet = "-master.telemetry=false -master.volumeSizeLimitMB=256"
        self.start("s3", f"weed server -dir={data} -ip={S3_HOST} -s3 {quiet}")
        self.start("prefect", f"{python} -m prefect server start --host {HEAD}")
        self.start("scheduler", f"{python} -m dask scheduler --host {HEAD} --no-dashboard")
        ports = (S3_HOST, 8333), (HEAD, 4200), (HEAD, 8786)
        until("the head is up", lambda: all(listens(*each) for each in ports))

    def start_worker(self, number: int) -> subprocess.Popen[bytes]:
        """It has an address of its own, and an empty folder in place of ours."""
        worker = f"{shlex.quote(sys.executable)} -m dask worker tcp://{HEAD}:8786 --nthreads 1"
        script = f"read go; mount -t tmpfs own {self._folder} && exec {worker} --no-nanny"
        process = self.start(f"worker{number}", f"unshare -nm sh -c {shlex.quote(script)}")
        ours = os.readlink("/proc/self/ns/net")
        until(f"worker {number} starts", lambda: os.readlink(f"/proc/{process.pid}/ns/net") != ours)
        ip(f"link add port{number} type veth peer name wire netns {process.pid}")
        ip(f"link set port{number} master switch up")
        for command in (f"address add 10.77.0.1{number}/24 dev wire", "link set wire up"):
            ip(command, process)
        ip("link set lo up", process)
        process.stdin.write(b"go\n")
        process.stdin.flush()
        return process


def troubled_run(hosts: Hosts, artifacts: Callable[[], int]) -> int:
    """Returns the run's exit status."""
    first, second = (hosts.start_worker(number) for number in (1, 2))
    where = ["--store", STORE, "--dataset", "simulated", "--scheduler", f"tcp://{HEAD}:8786"]
    run = hosts.start("run", shlex.join([*PROGRAM, "run", "virtual-sensor", *where, *OPTIONS]))

    def after_more_work(event: str) -> None:
        wanted = artifacts() + 10
        until(event, lambda: run.poll() is not None or artifacts() >= wanted)
        if run.poll() is not None:
            sys.exit("The run has ended too early.")

    after_more_work("worker 1 is killed")
    first.kill()
    after_more_work("worker 2 is cut off from the store")
    ip(f"route add unreachable {S3_HOST}", second)
    time.sleep(CUT_OFF_S)
    ip(f"route del unreachable {S3_HOST}", second)
    return run.wait(PATIENCE_S)


def compare(folder: Path) -> bool:
    os.environ.update(ENVIRONMENT, PREFECT_HOME=str(folder / "prefect"), TMPDIR=str(folder))
    import s3fs

    from myoguard import open_store

    with Hosts(folder) as hosts:
        hosts.start_head()
        s3fs.S3FileSystem().mkdir("lab")
        for store in (STORE, folder / "local"):
            myoguard("simulate", "--store", store, *SIZE)
        files = open_store(STORE).files
        if status := troubled_run(hosts, lambda: len(files.documents("index"))):
            sys.exit(f"The run ended with status {status}.")
        study(folder / "local", *OPTIONS, "--workers", 1)
        for command in ("gc", "verify"):
            myoguard("store", command, "--store", STORE)
        same = open_store(STORE).scores().equals(open_store(folder / "local").scores())
        myoguard("store", "rm", "--store", STORE, "--dataset", "simulated", "--yes")
        left = [path for path in files.below("") if path != "myoguard.json"]
    print(f"same scores as a local run: {same}\nobjects left after rm: {len(left)}")
    return same and not left


def main() -> None:
    if not all(map(shutil.which, ("weed", "unshare", "nsenter", "ip"))):
        print("Skipped: it needs weed, unshare, nsenter and ip on PATH.")
    elif sys.argv[1:] != ["--isolated"]:
        os.execvp("unshare", ["unshare", "-rn", sys.executable, __file__, "--isolated"])
    else:
        with tempfile.TemporaryDirectory() as folder:
            try:
                sys.exit(not compare(Path(folder)))
            finally:
                print("".join(log.read_text()[-2000:] for log in Path(folder).glob("run.log")))


if __name__ == "__main__":
    main()
