import gc
import os
import shutil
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

SLOWEST_FILES = (
    "test_cluster.py",
    "test_manual.py",
    "test_report.py",
    "test_run.py",
    "test_released_interface.py",
    "test_keys.py",
    "test_run_time.py",
)
"""They go first, so that no process is left with a long file when the others have finished."""

gc.set_threshold(20_000)  # at Python's 700, collecting takes a good part of the run


def pytest_collection_modifyitems(items):
    first = {name: place for place, name in enumerate(SLOWEST_FILES)}
    items.sort(key=lambda item: first.get(item.path.name, len(first)))


def pytest_collection_finish():
    gc.freeze()


@pytest.fixture(scope="session")
def data():
    """The folder of real recordings."""
    default = Path(__file__).parents[2] / "shared" / "data"
    folder = Path(os.environ.get("MYOGUARD_TEST_DATA", default))
    if not folder.is_dir():
        pytest.skip("no real recordings: point MYOGUARD_TEST_DATA at them")
    return folder


# Playwright runs an event loop in this thread, which must end before Prefect's tests begin.
@pytest.fixture(scope="module")
def chromium():
    """A headless browser."""
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None:
        pytest.skip("no chromium on PATH")
    api = pytest.importorskip("playwright.sync_api")
    quiet = ["gpu", "quic", "background-networking", "component-update", "sync"]
    with api.sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=program, args=[f"--disable-{name}" for name in quiet]
        )
        yield browser
        browser.close()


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


def _small_subject(name, **changes):
    from myoguard.datasets.simulator import simulate_subject

    size = {
        "channels": 4,
        "rate_hz": 1000,
        "movements": 3,
        "repetitions": 4,
        "hold_s": 2,
        "rest_s": 1,
    }
    return simulate_subject(name, **{**size, **changes})


def _store_of(path, recordings, dataset="small"):
    from myoguard.storage.store import Store

    store = Store(path, create=True)
    with store.ingesting(dataset) as batch:
        for recording in recordings:
            batch.add(recording)
    return store


def _compute(store, *overrides, study="virtual-sensor", dataset="small", folds=1, **options):
    from myoguard.flows.planning import plan_run
    from myoguard.storage.artifacts.receipts import dropped_stages
    from myoguard.study.artifact_builder import ArtifactBuilder
    from myoguard.study.jobs import jobs_of

    run = plan_run(str(study), store.url, dataset, folds=folds, overrides=overrides, **options)
    missing, builder = run.missing(), ArtifactBuilder(store.files, dropped_stages(run.keep))
    run.record.begin(store.files)
    for plan, steps in missing.items():
        for job in jobs_of(plan, steps):
            job.run(builder)
    run.finish()
    return [step for steps in missing.values() for step in steps]


@pytest.fixture(scope="session")
def small_subject():
    """Simulates a recording of 48 s: 4 channels, 3 movements and rest, 4 repetitions."""
    return _small_subject


@pytest.fixture(scope="session")
def store_of():
    """Puts recordings into the store at a path."""
    return _store_of


@pytest.fixture(scope="session")
def compute():
    """Runs a study's missing steps in this process, without Prefect, and returns them."""
    return _compute


@pytest.fixture
def small_store(tmp_path):
    """Two simulated subjects as the data set `small`."""
    return _store_of(tmp_path / "store", [_small_subject("1"), _small_subject("2")])


@pytest.fixture
def without_pdf(monkeypatch):
    """For tests that read an export's tables or SVG files: PDF takes most of its time."""
    monkeypatch.setattr("myoguard.report.writing._EXPORTED_KINDS", ("svg",))


@pytest.fixture(scope="session")
def snapshot():
    """Every file below a folder, with its content."""
    return lambda folder: {p: p.read_bytes() for p in Path(folder).rglob("*") if p.is_file()}
