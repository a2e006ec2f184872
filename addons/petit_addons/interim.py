"""mitmproxy takes `103 Early Hints` for the answer, and then gives the real one to the next request."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from h11._receivebuffer import ReceiveBuffer
from mitmproxy.proxy.layers import http

_INTERIM = re.compile(rb"HTTP/\S+ +1(?!01)\d\d\b")


class _FinalHeads(ReceiveBuffer):
    def maybe_extract_lines(self) -> Any:
        while (lines := super().maybe_extract_lines()) and _INTERIM.match(lines[0]):
            continue
        return lines


class _Client(http.Http1Client):  # type: ignore[name-defined,misc]
    def __init__(self, context: Any) -> None:
        super().__init__(context)
        self.buf = _FinalHeads()


@contextmanager
def skipping_interim_responses() -> Iterator[None]:
    layers: Any = http
    stock, layers.Http1Client = layers.Http1Client, _Client
    try:
        yield
    finally:
        layers.Http1Client = stock
