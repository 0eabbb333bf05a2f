"""One 3DC participant, all folds, on one core: myoguard against the plain loop, per scenario."""

import argparse
import tempfile
from pathlib import Path

import numpy as np
from measure import DATA, myoguard, study
from plain_loop import Fold, Signal
from threadpoolctl import threadpool_limits

from myoguard.flows.planning import plan_run
from myoguard.study.artifact_builder import ArtifactBuilder
from myoguard.study.steps.step import Stopwatch

SAMPLE = {"motion": 2, "displacement": 7, "saturation": 12, "mains": 13, "ecg": 5}
"""A case per contaminant. They hold 1.8 channels on average; all cases hold 1.8 too."""
SAMPLED_FOLDS = (0, 1)


def compare(store: Path) -> None:
    myoguard("ingest", DATA / "3dc/Participant1.zip", "--store", store, "--dataset", "3dc")
    ours = study(store, "--workers", 1, dataset="3dc")
    run = plan_run("virtual-sensor", str(store), "3dc")
    (plan,), builder = run.steps, ArtifactBuilder(run.store.files)
    tvarma = {
        each.fold: each.step
        for each in plan.steps
        if each.stage == "reconstruct" and "tvarma" in each.methods
    }
    scores = run.scores().query("metric == 'balanced_accuracy'")
    scores = scores.set_index(["contaminant", "case", "fold", "method"])["value"]

    per_fold, per_scenario, per_cell = Stopwatch(), Stopwatch(), Stopwatch()
    clean = Signal(plan.subject.read(), plan.subject.edges)
    with per_fold.running():
        folds = {number: Fold(tvarma[number], builder, clean) for number in SAMPLED_FOLDS}
    gaps: dict[str, list[float]] = {}
    for contaminant, case in SAMPLE.items():
        raw = run.store.artifact("contaminate", contaminant=contaminant, case=case).emg.to_numpy()
        with per_scenario.running():
            signal = Signal(raw, plan.subject.edges, clean)
        for number, fold in folds.items():
            with per_cell.running():
                theirs = fold.scenario(signal)
            for method, value in theirs.items():
                gaps.setdefault(method, []).append(
                    100 * (scores[contaminant, case, number, method] - value)
                )

    scenarios, all_folds = len(plan.faults.scenarios()), len(plan.folds)
    each_fold = (per_fold.seconds / scenarios + per_cell.seconds / len(SAMPLE)) / len(folds)
    loop = per_scenario.seconds / len(SAMPLE) + all_folds * each_fold
    print(f"{scenarios} scenarios, {all_folds} folds, seven settings; CPU seconds per scenario")
    print(f"  plain loop {loop:.1f}, myoguard with Prefect and Dask {ours.cpu_s / scenarios:.1f}")
    print(f"  ratio {loop * scenarios / ours.cpu_s:.1f}")
    print("myoguard's balanced accuracy minus the loop's, in points: mean, and largest in one cell")
    for method, values in gaps.items():
        print(f"  {method:<15} {np.mean(values):+.2f}  {max(values, key=abs):+.2f}")


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    with tempfile.TemporaryDirectory() as folder, threadpool_limits(1):
        compare(Path(folder, "store"))


if __name__ == "__main__":
    main()
