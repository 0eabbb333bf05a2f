"""Ingest of plain CSV beside `pandas.read_csv`, and the memory that a large file takes.

python benchmarks/ingest.py [GIGABYTES]      the large file's size; 2 unless given
"""

import io
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from myoguard.stages.ingest import ingest

CHANNELS = 12
ROWS = 100_000
TIMED_BYTES = 100 * 10**6
FORMATS = {"whole numbers": "%.0f", "7 digits": "%.6e", "19 digits": "%.18e"}
# A child's peak starts at its parent's size, so a small parent stands in between.
PEAK_OF_CHILD = """
import resource, subprocess, sys
subprocess.run([sys.executable, "-m", "myoguard", *sys.argv[1:]], check=True, capture_output=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def write_csv(path: Path, number_format: str, size: float) -> None:
    text = io.BytesIO()
    np.savetxt(text, np.random.default_rng(0).normal(0, 300, (ROWS, CHANNELS)), number_format, ",")
    with path.open("wb") as file:
        file.write(",".join(f"emg{n}" for n in range(CHANNELS)).encode() + b"\n")
        while file.tell() < size:
            file.write(text.getvalue())


def least_cpu_s(work: Callable[[int], object]) -> float:
    times = []
    for attempt in range(3):
        start = time.process_time()
        work(attempt)
        times.append(time.process_time() - start)
    return min(times)


def compare_with_pandas(name: str, number_format: str) -> None:
    with TemporaryDirectory() as folder:
        path = Path(folder, "emg.csv")
        write_csv(path, number_format, TIMED_BYTES)
        ours = least_cpu_s(lambda n: ingest(path, Path(folder, f"store{n}"), "csv", rate_hz=2000))
        theirs = least_cpu_s(lambda _: pd.read_csv(path))
    print(f"{name:<14} ingest {ours:.2f} s, read_csv {theirs:.2f} s: {ours / theirs:.2f}x")


def measure_memory(gigabytes: float) -> None:
    with TemporaryDirectory() as folder:
        path = Path(folder, "large.csv")
        write_csv(path, "%.6e", gigabytes * 1e9)
        arguments = ["ingest", path, "--store", Path(folder, "store"), "--dataset", "csv"]
        output = subprocess.check_output(
            [sys.executable, "-c", PEAK_OF_CHILD, *arguments, "--rate=2000"]
        )
        peak, size = int(output) * (1 if sys.platform == "darwin" else 1024), path.stat().st_size
    print(f"a file of {size / 1e9:.2f} GB: peak memory {peak / 1e9:.2f} GB, {peak / size:.2f}x")


def main(gigabytes: float = 2) -> None:
    for name, number_format in FORMATS.items():
        compare_with_pandas(name, number_format)
    if gigabytes and sys.platform != "win32":
        measure_memory(gigabytes)


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))
