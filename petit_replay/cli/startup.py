"""Savings at start-up that are safe only in a process of our own, and so are not made by the Python API."""

import gc
import importlib.util
import sys


def collect_rarely() -> None:
    """By default Python looks for cycles after every 700 new objects. Imports and cassettes make millions."""
    gc.set_threshold(50_000)


def skip_stock_addons() -> None:
    """The `mitmproxy.addons` package imports all forty addons, with Flask and an LDAP client. We use three.

    Registering the package without running it lets those be imported alone.
    """
    found = importlib.util.find_spec("mitmproxy.addons")
    if found:
        sys.modules.setdefault(found.name, importlib.util.module_from_spec(found))
