"""Savings at start-up that are safe only in a process of our own, and so are not made by the Python API."""

import gc
import importlib.util
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from types import ModuleType

# What mitmproxy imports for features that we never turn on.
_UNUSED_MODULES = (
    # HTTP/2 and HTTP/3
    "mitmproxy.proxy.layers.http._http2",
    "mitmproxy.proxy.layers.http._http3",
    "mitmproxy.proxy.layers.quic",
    "aioquic.h3.connection",
    "aioquic.tls",
    # Its languages for commands and filters
    "mitmproxy.command_lexer",
    "mitmproxy.flowfilter",
    "pyparsing",
    # Its settings file
    "ruamel.yaml",
)
# `processor` in proc_pid_stat(5), counted from the field after the command's name.
_CORE_FIELD = 36


class _StandIn(ModuleType):
    """Has an empty class under every name, which is enough for imports, annotations and `isinstance`."""

    def __getattr__(self, name: str) -> type:
        if name.startswith("__"):
            raise AttributeError(name)
        return type(name, (), {})


def collect_rarely() -> None:
    """By default Python looks for cycles after every 700 new objects. Imports and cassettes make millions."""
    gc.set_threshold(50_000)


@contextmanager
def lasting_objects() -> Iterator[None]:
    """What is made in here, such as modules, lives as long as the process, and is never searched for cycles."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def stay_on_one_core() -> None:
    """The runner and its proxy take turns on two threads, and on two cores each turn would start with a cold cache.

    The core is the one that Linux has chosen for now. Threads that start later inherit it.
    """
    with suppress(AttributeError, OSError, ValueError, IndexError):
        fields_after_name = Path("/proc/thread-self/stat").read_bytes().rpartition(b")")[2].split()
        os.sched_setaffinity(0, {int(fields_after_name[_CORE_FIELD])})


def trim_mitmproxy() -> None:
    """Keep mitmproxy from importing what the embedded proxy and the reader of flow files do not use."""
    # This package imports all forty addons, with Flask and an LDAP client. Left unrun, it lets ours be imported alone.
    if found := importlib.util.find_spec("mitmproxy.addons"):
        sys.modules.setdefault(found.name, importlib.util.module_from_spec(found))
    for name in _UNUSED_MODULES:
        sys.modules.setdefault(name, _StandIn(name))
