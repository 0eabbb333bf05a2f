"""The private Prefect server outlasts Ctrl-C, and is reached without a proxy."""

import os
import subprocess
import sys
from contextlib import closing

import psutil
import pytest

from myoguard.core import proxies
from myoguard.flows import api


@pytest.mark.skipif(sys.platform == "win32", reason="has no sessions")
def test_the_server_is_outside_the_terminals_session_and_ends_with_its_block():
    before = psutil.Process().children()
    with closing(api.PrivateServer()) as private:
        url = private.start()["PREFECT_API_URL"]
        (server,) = (child for child in psutil.Process().children() if child not in before)
        assert url.startswith("http://127.0.0.1:") and os.getsid(server.pid) != os.getsid(0)
    assert not server.is_running()


def test_on_windows_the_server_is_started_in_a_process_group_of_its_own(monkeypatch):
    new_group, asked = 0x200, {}

    def popen(command, **options):
        asked.update(options)
        raise NotImplementedError

    with monkeypatch.context() as patch:
        patch.setattr(subprocess, "CREATE_NEW_PROCESS_GROUP", new_group, raising=False)
        patch.setattr(subprocess, "Popen", popen)
        patch.setattr(sys, "platform", "win32")
        with pytest.raises(NotImplementedError), closing(api.PrivateServer()) as private:
            private.start()
    assert asked["creationflags"] == new_group


@pytest.fixture
def environment(monkeypatch):
    """A copy of the environment that names no proxy, in place of the real one."""
    kept = {name: value for name, value in os.environ.items() if "proxy" not in name.lower()}
    monkeypatch.setattr(os, "environ", kept)
    return kept


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ({}, None),
        ({"HTTP_PROXY": "http://proxy", "NO_PROXY": "lab"}, "lab,127.0.0.1,localhost,::1"),
        ({"HTTP_PROXY": "http://proxy", "no_proxy": "*"}, "*"),
    ],
)
def test_loopback_joins_the_hosts_that_need_no_proxy(environment, monkeypatch, before, after):
    monkeypatch.setattr(proxies, "getproxies", proxies.getproxies_environment)
    environment.update(before)
    proxies.exempt_loopback_from_proxies()
    assert environment.get("no_proxy") == after and before.items() <= environment.items()


def test_a_proxy_of_the_operating_system_stays_for_other_hosts(environment, monkeypatch):
    monkeypatch.setattr(proxies, "getproxies", lambda: {"https": "http://proxy"})
    proxies.exempt_loopback_from_proxies()
    assert proxies.getproxies_environment() == {
        "https": "http://proxy",
        "no": "127.0.0.1,localhost,::1",
    }
