"""Settings of the interpreter. They are for a process of our own, so the Python API does not make them."""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager


def collect_rarely() -> None:
    """By default Python looks for cycles after every 700 new objects. Imports and cassettes make millions."""
    gc.set_threshold(50_000)


def collect_old_cycles() -> None:
    """A step's reads refer to each other and outlive a few collections. A long run must not keep them all."""
    gc.set_threshold(gc.get_threshold()[0], 1, 1)


def switch_threads_rarely() -> None:
    """A run's threads give way whenever they wait for the service, so breaking in on them only costs time."""
    sys.setswitchinterval(0.05)


@contextmanager
def lasting_objects() -> Iterator[None]:
    """What is made in here, such as modules, lives as long as the process, and is never searched for cycles."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
