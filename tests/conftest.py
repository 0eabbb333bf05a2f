import os
import tempfile
from pathlib import Path
from typing import NamedTuple

os.environ.update(
    PREFECT_SERVER_ANALYTICS_ENABLED="false",
    DO_NOT_TRACK="1",
    OMP_NUM_THREADS="1",
    OPENBLAS_NUM_THREADS="1",
)
os.environ.pop("PREFECT_API_URL", None)
_prefect_home = tempfile.TemporaryDirectory(prefix="myoguard-prefect-")
os.environ["PREFECT_HOME"] = _prefect_home.name

import pytest  # noqa: E402
from hypothesis import settings  # noqa: E402

from myoguard.cli import main  # noqa: E402

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The folder of real recordings."""
    default = Path(__file__).parents[2] / "shared" / "data"
    folder = Path(os.environ.get("MYOGUARD_TEST_DATA", default))
    if not folder.is_dir():
        pytest.skip("no real recordings: point MYOGUARD_TEST_DATA at them")
    return folder


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def cli(capsys):
    """Runs a command in this process."""

    def run(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main([str(each) for each in arguments])
        return Outcome(stop.value.code or 0, *capsys.readouterr())

    return run
