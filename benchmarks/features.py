"""Windowing and features against LibEMG, on 12 channels at 2 kHz and one core.

LibEMG needs NumPy 1, so it runs this file in an environment of its own. That is made on the
first run, in MYOGUARD_LIBEMG_ENV (default: .venv-libemg beside the benchmarks).
"""

import json
import os
import subprocess
import sys
import tempfile
import time
import types
import venv
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path

import numpy as np

RATE_HZ = 2000
WINDOWS = [(400, 100), (600, 150), (400, 400)]  # width and step, in samples
GROUPS = ["HTD", "TDAR"]
_LIBEMG = "libemg==2.0.3"
_ITS_FEATURES_NEED = ["numpy<2", "scipy", "scikit-learn", "matplotlib", "librosa", "PyWavelets"]


def best_seconds(work: Callable[..., object], *arguments: object) -> float:
    """The least CPU time of four runs; the first also warms up and compiles."""
    spent = []
    for _ in range(4):
        began = time.process_time()
        work(*arguments)
        spent.append(time.process_time() - began)
    return min(spent)


def libemg_python() -> Path:
    default = Path(__file__).parents[1] / ".venv-libemg"
    home = Path(os.environ.get("MYOGUARD_LIBEMG_ENV", default))
    python = home / ("Scripts" if os.name == "nt" else "bin") / "python"
    ready = home / _LIBEMG
    if not ready.exists():
        print(f"Installing LibEMG into {home}", file=sys.stderr)
        venv.create(home, with_pip=True)
        install = [str(python), "-m", "pip", "install", "--quiet", "--no-compile"]
        subprocess.run([*install, *_ITS_FEATURES_NEED], check=True)
        subprocess.run([*install, "--no-deps", _LIBEMG], check=True)
        (home / ".gitignore").write_text("*\n")
        ready.touch()
    return python


def time_libemg(folder: Path, group: str, width: int, step: int) -> None:
    """Runs in LibEMG's environment."""
    # Its __init__ imports a GUI and device drivers, which the features do not need.
    spec = find_spec("libemg")
    package = sys.modules["libemg"] = types.ModuleType("libemg")
    package.__path__ = list(spec.submodule_search_locations)
    from libemg.feature_extractor import FeatureExtractor
    from libemg.utils import get_windows

    def theirs(samples: np.ndarray) -> dict[str, np.ndarray]:
        return FeatureExtractor().extract_feature_group(group, get_windows(samples, width, step))

    samples = np.load(folder / "samples.npy")
    values = theirs(samples)
    np.save(folder / "theirs.npy", np.dstack([values[name] for name in ("MAV", "ZC", "SSC", "WL")]))
    # LibEMG gets whichever precision and memory order suits it best.
    forms = [samples.astype(kind, order) for kind in ("f4", "f8") for order in "CF"]
    print(json.dumps(min(best_seconds(theirs, form) for form in forms)))


def main() -> None:
    from myoguard.datasets.simulator import simulate_subject
    from myoguard.stages.features.base import extract

    def ours(signal: np.ndarray, group: str, width: int, step: int) -> np.ndarray:
        start = np.arange(0, signal.shape[1] - width + 1, step)
        return extract([group], signal, start, start + width, RATE_HZ)

    python = libemg_python()
    samples = simulate_subject("1", movements=3, repetitions=1).samples[:]
    signal = np.ascontiguousarray(samples.T)  # as the filter leaves it
    one_core = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"], "1")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        np.save(folder / "samples.npy", samples)
        for group in GROUPS:
            for width, step in WINDOWS:
                command = [str(each) for each in (python, __file__, folder, group, width, step)]
                theirs = json.loads(subprocess.check_output(command, env=os.environ | one_core))
                found = ours(signal, group, width, step)[:, :, :4]
                np.testing.assert_allclose(found, np.load(folder / "theirs.npy"), rtol=1e-4)
                spent = best_seconds(ours, signal, group, width, step)
                print(
                    f"{group:<4} {width} samples every {step}: {theirs / spent:5.1f}x LibEMG "
                    f"({1000 * spent:.2f} ms against {1000 * theirs:.1f} ms)"
                )


if __name__ == "__main__":
    if len(sys.argv) > 1:
        time_libemg(Path(sys.argv[1]), sys.argv[2], int(sys.argv[3]), int(sys.argv[4]))
    else:
        main()
