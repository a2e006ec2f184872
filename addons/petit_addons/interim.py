"""mitmproxy takes `103 Early Hints` for the answer, and then gives the real one to the next request."""

import re
from contextlib import AbstractContextManager
from typing import Any

from h11._receivebuffer import ReceiveBuffer
from mitmproxy.proxy.layers import http

from petit_addons.patching import patched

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


def skipping_interim_responses() -> AbstractContextManager[None]:
    return patched(http, "Http1Client", _Client)
