import time
from contextlib import ExitStack

import pytest

from myoguard import Decoder
from myoguard.storage.store import Store
from myoguard.ui.state.page_state import PageState
from myoguard.ui.web.server import Server


@pytest.fixture
def serve(tmp_path):
    """Serves a source in this process, into `tmp_path / "store"`. Gives its state and URL."""
    with ExitStack() as stack:

        def start(source, store=tmp_path / "store"):
            page_state = PageState(Store(store, create=True), say=lambda text: None)
            server = stack.enter_context(Server(page_state))
            page_state.connect(source)
            server.start()
            return page_state, server.url

        yield start


@pytest.fixture(scope="session")
def until():
    """Waits for a condition, and gives its value. The first training compiles, which takes long."""

    def wait(condition):
        deadline = time.monotonic() + 120
        while not (value := condition()):
            assert time.monotonic() < deadline, "it never came about"
            time.sleep(0.005)
        return value

    return wait


@pytest.fixture(scope="session")
def decoder(small_subject):
    arm = small_subject("1")
    trials = [arm.samples[trial.start : trial.end] for trial in arm.trials]
    return Decoder(rate=arm.rate_hz).fit(trials, [trial.gesture for trial in arm.trials])
