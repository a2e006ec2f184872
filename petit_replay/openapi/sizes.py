"""Counting what a small input expands to, before it is copied."""

from typing import Any, NamedTuple

from petit_replay import limits
from petit_replay.errors import DocumentError


class Size(NamedTuple):
    values: int
    text_bytes: int


class PastLimit(DocumentError):
    """Costs the whole document, wherever in it the limit is met."""


def bytes_in(text: str) -> int:
    return len(text) if text.isascii() else len(text.encode(errors="replace"))


def size_of(value: Any) -> Size:
    """Keys and long integers count as text."""
    values = text_bytes = 0
    waiting = [value]
    while waiting:
        node = waiting.pop()
        values += 1
        if isinstance(node, str):
            text_bytes += bytes_in(node)
        elif isinstance(node, dict):
            text_bytes += sum(map(bytes_in, node))
            waiting += node.values()
        elif isinstance(node, list):
            waiting += node
        elif isinstance(node, int):
            text_bytes += node.bit_length() // 3
    return Size(values, text_bytes)


class Copies:
    """The total of one kind of copying. Values alone are no bound, since each may be a long string."""

    def __init__(self) -> None:
        self._values = self._text_bytes = 0

    def count(self, value: Any, what: str, times: int = 1) -> None:
        """`what` is the subject of the refusal."""
        size = size_of(value)
        self._values += size.values * times
        self._text_bytes += size.text_bytes * times
        if self._values > limits.COPIED_VALUES:
            raise PastLimit(f"{what} expand past the limit of {limits.COPIED_VALUES} values.")
        if self._text_bytes > limits.COPIED_BYTES:
            raise PastLimit(f"{what} expand past the limit of {limits.COPIED_BYTES // limits.MIB} MiB.")
