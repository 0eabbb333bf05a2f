import os
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path
from shutil import which

import numpy as np
import pytest

from myoguard.datasets.sources.lsl import Stamps

ISOLATED = ["unshare", "-rn", "sh", "-c", 'ip link set lo up && exec "$@"', "-"]


def test_real_lsl_streams_arrive_exactly_inside_a_network_namespace():
    """LSL discovers by multicast on every interface, so its cases get a network of their own."""
    if not find_spec("pylsl"):
        pytest.skip("pylsl is not installed")
    if not which("unshare") or subprocess.run([*ISOLATED, "true"], capture_output=True).returncode:
        pytest.skip("cannot make a network namespace with only loopback")
    cases = Path(__file__).with_name("lsl_cases.py")
    done = subprocess.run(
        [*ISOLATED, sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", cases],
        env={**os.environ, "MYOGUARD_LOOPBACK_ONLY": "1"},
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert done.returncode == 0 and "skipped" not in done.stdout, done.stdout + done.stderr


def test_stamps_on_a_grid_show_a_single_lost_sample():
    stamps = 5000 + np.delete(np.arange(100), 40) / 1000
    assert np.flatnonzero(Stamps(1000, 0.25).lost(stamps)).tolist() == [40]


def test_jitter_is_no_loss_but_a_long_step_is():
    stamps = np.arange(1000) / 1000 + np.random.default_rng(0).uniform(0, 0.03, 100).repeat(10)
    stamps[500:] += 1
    lost = Stamps(1000, 0.25).lost(stamps)
    assert np.flatnonzero(lost).tolist() == [500]
    assert lost[500] == pytest.approx(1000, abs=30)
