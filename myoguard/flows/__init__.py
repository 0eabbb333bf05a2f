"""Prefect flows that chain the stages and spread them over Dask."""

import os

from myoguard.core.proxies import exempt_loopback_from_proxies

# Prefect reports usage by two paths, and reads these when it is imported.
os.environ.setdefault("PREFECT_SERVER_ANALYTICS_ENABLED", "false")
os.environ.setdefault("DO_NOT_TRACK", "1")
exempt_loopback_from_proxies()
