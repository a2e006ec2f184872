"""Settings of the garbage collector. They are for a process of our own, so the Python API does not make them."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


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
