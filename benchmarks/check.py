"""How often `check` names a contaminant mixed into real EMG, and its verdicts on EMG as it is."""

import io
import zipfile
from collections import Counter
from pathlib import Path

import numpy as np
from measure import DATA
from scipy.io import loadmat
from scipy.signal import butter, resample_poly, sosfiltfilt

from myoguard.datasets.paths.files import find_files
from myoguard.datasets.readers import read_file
from myoguard.quality import assess

RATE_HZ = 1000
PARTICIPANTS = (2, 6)


def recordings(archive: Path) -> list[np.ndarray]:
    return [
        read_file(found.source.path, rate_hz=RATE_HZ).samples[:].astype(float)
        for found in find_files([archive])
        if found.route.name != "Info.txt"
    ]


def contaminants(generator: np.random.Generator) -> dict[str, np.ndarray]:
    """A (sample, source) array for each kind; noise and mains are simulated."""
    motion = read_file(DATA / "noise" / "EM.mat", rate_hz=360).samples[:]
    time = np.arange(30 * RATE_HZ) / RATE_HZ
    return {
        "ecg": read_file(DATA / "noise" / "s0010_re.hea").samples[:],
        "motion": resample_poly(motion, 25, 9, axis=0),
        "noise": generator.normal(size=(len(time), 2)),
        "mains": np.sin(2 * np.pi * np.outer(time, (50, 60))),
    }


def as_recorded(name: str, trials: list[np.ndarray]) -> None:
    reports = [report for trial in trials for report in assess(trial, RATE_HZ)]
    verdicts = Counter(report.verdict for report in reports)
    kinds = Counter(kind for report in reports for kind in report.shares())
    shares = ", ".join(f"{each} {verdicts[each] / len(reports):.1%}" for each in ("suspect", "bad"))
    print(f"{name}: {len(reports)} channels of recordings; {shares}; {dict(kinds)}")


def on_the_grid(sources: dict[str, np.ndarray]) -> None:
    """Each file as it is, and with a channel spoiled at 0 and -10 dB of its EMG, without drift."""
    with zipfile.ZipFile(DATA / "grid.zip") as archive:
        names = [name for name in archive.namelist() if name.startswith("data/") and "." in name]
        files = [loadmat(io.BytesIO(archive.read(n)))["raw"][:, :64].astype(float) for n in names]
    verdicts = [Counter(report.verdict for report in assess(x, RATE_HZ)) for x in files]
    for verdict in ("suspect", "bad"):
        print(
            f"grid: {verdict} channels of 64 in each file: {[each[verdict] for each in verdicts]}"
        )
    generator = np.random.default_rng(0)
    high_pass = butter(4, 20, "highpass", fs=RATE_HZ, output="sos")
    for snr_db in (0, -10):
        found: Counter[str] = Counter()
        for x in files:
            mixed = x.copy()
            spoiled = dict(zip(sources, generator.permutation(64), strict=False))
            for kind, channel in spoiled.items():
                added = sources[kind][: len(x), generator.integers(sources[kind].shape[1])]
                size = sosfiltfilt(high_pass, x[:, channel]).std() * 10 ** (-snr_db / 20)
                mixed[:, channel] += (added - added.mean()) * size / added.std()
            reports = assess(mixed, RATE_HZ)
            for kind, channel in spoiled.items():
                found[kind] += reports[channel].verdict == "bad"
        print(f"grid at {snr_db} dB: called bad in {dict(found)} of {len(files)} files")


def main() -> None:
    if not DATA.is_dir():
        print("skipped: point MYOGUARD_TEST_DATA at the real recordings")
        return
    trials = []
    for participant in PARTICIPANTS:
        own = recordings(DATA / "3dc" / f"Participant{participant}.zip")
        as_recorded(f"3DC participant {participant}", own)
        trials += own
    as_recorded("contraction intensity", recordings(DATA / "contraction-intensity.zip"))
    generator = np.random.default_rng(0)
    all_sources = contaminants(generator)
    on_the_grid(all_sources)
    for kind, sources in all_sources.items():
        named = bad = 0
        for trial in trials:
            channel, start = generator.integers([trial.shape[1], len(sources) - len(trial)])
            added = sources[start : start + len(trial), generator.integers(sources.shape[1])]
            mixed = trial.copy()
            mixed[:, channel] += (added - added.mean()) * trial[:, channel].std() / added.std()
            report = assess(mixed, RATE_HZ)[channel]
            named += kind in report.shares()
            bad += report.verdict == "bad"
        print(f"{kind} at 0 dB: named {named / len(trials):.1%}, bad {bad / len(trials):.1%}")


if __name__ == "__main__":
    main()
