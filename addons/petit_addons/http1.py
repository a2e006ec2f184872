"""Two legal parts of HTTP/1.1 that mitmproxy misreads. We skip both, as http.client does.

It takes `103 Early Hints` for the answer, and then gives the real one to the next request. And it raises on the
trailer fields after a chunked body, which RFC 9112 lets a recipient discard.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from h11 import EndOfMessage
from h11._readers import ChunkedReader
from h11._receivebuffer import ReceiveBuffer
from mitmproxy.proxy.layers import http
from mitmproxy.proxy.layers.http import _http1

_INTERIM = re.compile(rb"HTTP/\S+ +1(?!01)\d\d\b")


class _FinalHeads(ReceiveBuffer):
    def maybe_extract_lines(self) -> Any:
        while (lines := super().maybe_extract_lines()) and _INTERIM.match(lines[0]):
            continue
        return lines


class _Client(_http1.Http1Client):
    def __init__(self, context: Any) -> None:
        super().__init__(context)
        self.buf = _FinalHeads()


class _ChunksOnly(ChunkedReader):
    def __call__(self, buf: ReceiveBuffer) -> Any:
        event = super().__call__(buf)
        return EndOfMessage() if isinstance(event, EndOfMessage) else event


@contextmanager
def _replaced(owner: object, name: str, replacement: object) -> Iterator[None]:
    stock = getattr(owner, name)
    setattr(owner, name, replacement)
    try:
        yield
    finally:
        setattr(owner, name, stock)


@contextmanager
def skipping_interims_and_trailers() -> Iterator[None]:
    with _replaced(http, "Http1Client", _Client), _replaced(_http1, "ChunkedReader", _ChunksOnly):
        yield
