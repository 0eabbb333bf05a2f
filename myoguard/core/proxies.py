"""Keeping requests to this computer away from a web proxy, which could not pass them on."""

import os
from urllib.request import getproxies, getproxies_environment

_LOOPBACK = ("127.0.0.1", "localhost", "::1")


def exempt_loopback_from_proxies() -> None:
    """Add the loopback addresses to `no_proxy`, for this process and those that it starts.

    That variable is the one setting which httpx, websockets, botocore and urllib all obey. Requests
    to other hosts keep their proxy.
    """
    proxies = getproxies()
    exempt = [host.strip() for host in proxies.pop("no", "").split(",") if host.strip()]
    if not proxies or "*" in exempt:
        return
    # Python passes over the proxies of Windows and macOS as soon as any such variable is set.
    if not getproxies_environment():
        os.environ.update({f"{scheme}_proxy": url for scheme, url in proxies.items()})
    os.environ["no_proxy"] = ",".join(dict.fromkeys([*exempt, *_LOOPBACK]))
