"""Run the benchmarks one after another, on an otherwise idle machine. Each prints its ratios."""

import argparse
import os
import subprocess
import sys
from pathlib import Path

USUAL = (
    "features",
    "numerics",
    "guard_speed",
    "forests",
    "ingest",
    "capture_live",
    "study_speed",
    "scaling",
)
ON_REQUEST = (
    "full_study",
    "against_release",
    "crashes",
    "job_queue",
    "real_cluster",
    "ui",
    "check",
    "live_health",
    "leaderboard",
    "turned_band",
    "donors",
    "guard_faults",
    "guard_everyday",
    "daily_life",
    "microcontroller",
    "guard_other_signals",
    "adaptation",
    "guard_grid",
    "guard_ablation",
)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=f"by default {USUAL}; also {ON_REQUEST}")
    names = parser.parse_args().names or USUAL
    if unknown := set(names) - {*USUAL, *ON_REQUEST}:
        parser.error(f"no benchmark {sorted(unknown)}; choose from {USUAL + ON_REQUEST}")
    one_thread = {**os.environ, "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    failed = []
    for name in names:
        print(f"\n=== {name} ===", flush=True)
        if subprocess.run(
            [sys.executable, Path(__file__).with_name(f"{name}.py")], env=one_thread
        ).returncode:
            failed.append(name)
    sys.exit(f"failed: {', '.join(failed)}" if failed else 0)


if __name__ == "__main__":
    main()
