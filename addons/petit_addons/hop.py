"""The hop from requests to the embedded proxy.

The runner takes each exchange from the recorder, so sending it the answer too would only have it parsed twice. The
proxy answers with a receipt instead.
"""

from http.client import HTTPMessage, HTTPResponse
from typing import Any

import requests
from mitmproxy import http
from requests.adapters import HTTPAdapter
from urllib3.connection import HTTPConnection

_RECEIPT = b"HTTP/1.1 204 Recorded\r\n\r\n"


def receipt() -> http.Response:
    return http.Response(b"HTTP/1.1", 204, b"Recorded", (), b"", None, 0, 0)


class _Answer(HTTPResponse):
    """Knows a receipt by sight. Anything else is parsed as usual."""

    def begin(self) -> None:
        if self.fp.peek() != _RECEIPT:
            super().begin()
            return
        self.status, self.version, self.length = 204, 11, 0
        self.chunked = self.will_close = False
        self.headers = self.msg = HTTPMessage()
        self.close()


class _Connection(HTTPConnection):
    response_class = _Answer


class HopAdapter(HTTPAdapter):
    """For one proxy, whose answers are only drained: the pool is looked up once, and no cookies are read."""

    _pool: Any = None

    def get_connection_with_tls_context(self, request: Any, verify: Any, proxies: Any = None, cert: Any = None) -> Any:
        if not self._pool:
            self._pool = super().get_connection_with_tls_context(request, verify, proxies, cert)
            self._pool.ConnectionCls = _Connection
        return self._pool

    def close(self) -> None:
        self._pool = None
        super().close()

    def build_response(self, req: Any, resp: Any) -> requests.Response:
        response = requests.Response()
        response.status_code, response.raw = resp.status, resp
        return response
