"""Changing a part of mitmproxy for as long as the embedded proxy runs."""

from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def patched(owner: object, name: str, replacement: object) -> Iterator[None]:
    """A part that is not there, as debug checks are not under `python -O`, is left so."""
    if (stock := getattr(owner, name, None)) is None:
        yield
        return
    setattr(owner, name, replacement)
    try:
        yield
    finally:
        setattr(owner, name, stock)
