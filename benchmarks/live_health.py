"""How steadily the page names a simulated fault, and how often it blames a sound channel."""

import io
import zipfile
from collections.abc import Iterator
from itertools import cycle

import numpy as np
import pandas as pd
from guard_recordings import csv_in, require_data, three_dc
from measure import DATA
from result_files import save
from scipy.io import loadmat

from myoguard.datasets.simulator import SimulatedArm
from myoguard.datasets.sources.base import Signal
from myoguard.datasets.sources.feed import Arrival
from myoguard.stages.capture.faults import parse_faults
from myoguard.stages.capture.health import CHECKED_S
from myoguard.stages.capture.health_watch import WATCHED_S, HealthWatch
from myoguard.stages.capture.rehearsal import Rehearsal

FAULTS = {
    "Lifted": ("lifted:{}:1-", "flat"),
    "Noise": ("displacement:{}:1-:-10", "noise"),
    "Motion": ("motion:{}:1-", "motion"),
    "Clipping": ("clipping:{}:1-", "clipping"),
    "Heartbeat": ("ecg:{}:1-:-10", "ecg"),
}
"""As `faults=` takes them, with the kind that should come first in the verdict."""
SECONDS, SETTLED_S = 45, 11


def signals() -> Iterator[tuple[str, float, np.ndarray]]:
    for subject in "123":
        arm = SimulatedArm(subject, channels=12, rate_hz=2000)
        steps = [step for turn in range(9) for step in ((0, 4000), (1 + turn % 4, 6000))]
        yield "Simulated arm", 2000, np.concatenate([arm.read(*step) for step in steps])
    with zipfile.ZipFile(DATA / "myo-readings.zip") as archive:
        for name in sorted(each for each in archive.namelist() if each.endswith(".txt"))[1::5]:
            yield "Myo", 200, csv_in(archive, name)[:, :8]
    for participant in (7, 8, 9, 10):
        trials = three_dc(participant)[0]
        rests, others = ([t.samples for t in trials if bool(t.gesture) == b] for b in (False, True))
        pairs = zip(cycle(rests), others[:6], strict=False)
        yield "3DC", 1000, np.concatenate([each for pair in pairs for each in pair])
    with zipfile.ZipFile(DATA / "grid.zip") as archive:
        for name in [n for n in archive.namelist() if n.startswith("data/") and "." in n][:2]:
            yield "Grid", 1000, loadmat(io.BytesIO(archive.read(name)))["raw"][:, :64]


def verdicts(samples: np.ndarray, rate_hz: float, fault: str | None) -> pd.DataFrame:
    """Each channel's main kind of fault, once a second. It is empty for a good channel."""
    names = tuple(str(each + 1) for each in range(samples.shape[1]))
    signal = Signal(rate_hz, names, "", "float32")
    rehearsal, watch = Rehearsal(signal, parse_faults(fault) if fault else []), HealthWatch(signal)
    heard, step, rows = samples[: round(SECONDS * rate_hz)].astype("float32"), int(rate_hz) // 4, {}
    for start in range(0, len(heard) - step + 1, step):
        end = start + step
        heard[start:end] = rehearsal.apply(Arrival(start, heard[start:end].copy(), 0)).samples
        if end % rate_hz == 0 and end >= CHECKED_S * rate_hz:
            watch.look(heard[max(0, end - round(WATCHED_S * rate_hz)) : end], end / rate_hz)
            rows[end / rate_hz] = [each.kinds.partition(",")[0] for each in watch.health]
    return pd.DataFrame.from_dict(rows, orient="index")


def main() -> None:
    require_data()
    rows, generator = [], np.random.default_rng(0)
    for name, rate_hz, samples in signals():
        row = {"False": (verdicts(samples, rate_hz, None) != "").to_numpy().mean()}
        for title, (fault, kind) in FAULTS.items() if name != "Grid" else ():
            channel = generator.integers(samples.shape[1])
            found = verdicts(samples, rate_hz, fault.format(channel + 1))
            row[title] = (found.loc[SETTLED_S:, channel] == kind).mean()
        rows.append(pd.Series(row, name=name))
    save("live_health", {"shares": 100 * pd.DataFrame(rows).groupby(level=0, sort=False).mean()})


if __name__ == "__main__":
    main()
