"""The full study: 16 cases x 5 contaminants x 20 simulated subjects x 7 settings, one fold.

It needs about 11 GB of disk.
"""

import argparse
import tempfile
from pathlib import Path

from measure import myoguard, study

from myoguard import open_store

ALL_FOLDS, MANY_WORKERS = 20, 100


def report(path: Path) -> None:
    myoguard("simulate", "--store", path, "--intact", 10, "--amputees", 10)
    run = study(path, "--folds", 1, "--workers", 2)
    store = open_store(path)
    raw = sum(4 * entry.samples * len(entry.channels) for entry in store.entries())
    print(run.out)
    print(f"{run.wall_s / 60:.1f} minutes, two workers, each under {run.peak_bytes / 1e9:.2f} GB")
    size = store.files.usage("")[0]
    print(f"the store is {size / raw:.2f} times the raw float32 data of {raw / 1e9:.2f} GB\n")

    artifacts = store.artifacts()
    subjects = artifacts["subject"].nunique()
    costs = (
        artifacts.groupby("stage", sort=False)["cpu_seconds"]
        .sum()
        .div(subjects)
        .to_frame("CPU s per subject")
    )
    costs["size / raw"] = [
        store.files.usage(f"artifacts/{stage}")[0] / raw for stage in costs.index
    ]
    print(costs.round(2))

    once, per_fold = (
        artifacts["cpu_seconds"][artifacts["fold"].isna() == shared].sum()
        for shared in (True, False)
    )
    overhead = 2 * run.wall_s / (once + per_fold)
    print(f"\nWall time is {overhead:.2f} times the stages' CPU time. For {ALL_FOLDS} folds:")
    print(f"  two workers: {overhead * (once + ALL_FOLDS * per_fold) / 2 / 3600:.1f} hours")
    waves = -(-subjects * ALL_FOLDS // MANY_WORKERS)
    minutes = overhead * (once + waves * per_fold) / subjects / 60
    print(f"  {MANY_WORKERS} workers: {minutes:.1f} minutes")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--store", type=Path, help="keep the results in this new store")
    with tempfile.TemporaryDirectory() as folder:
        report(parser.parse_args().store or Path(folder, "store"))


if __name__ == "__main__":
    main()
