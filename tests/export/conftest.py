import runpy
from pathlib import Path
from types import SimpleNamespace

import pytest

HARNESS = Path(__file__).parents[2] / "tools" / "c_harness" / "harness.py"


@pytest.fixture(scope="session")
def harness():
    harness = SimpleNamespace(**runpy.run_path(str(HARNESS)))
    if absent := harness.missing(emulated=False):
        pytest.skip(f"no {absent} on PATH")
    return harness
