"""requests, made to agree with the embedded mitmproxy on what a service answered."""

import http.client
import socket
import ssl
import threading
from contextlib import suppress
from functools import cache
from typing import Any

from requests.adapters import HTTPAdapter
from urllib3.util import create_urllib3_context

from petit_replay.trust import Authorities


class _FinalResponse(http.client.HTTPResponse):
    """Skips every interim answer, where http.client skips only 100; and bounds the time for all headers together."""

    def __init__(self, sock: socket.socket, *args: Any, **kwargs: Any) -> None:
        super().__init__(sock, *args, **kwargs)
        self._socket = sock

    def begin(self) -> None:
        is_late = threading.Event()
        deadline = threading.Timer(self._socket.gettimeout() or threading.TIMEOUT_MAX, self._hang_up, [is_late])
        deadline.daemon = True
        deadline.start()
        try:
            super().begin()
            while 101 < self.status < 200:
                self.headers = None  # type: ignore[assignment]
                super().begin()
        finally:
            deadline.cancel()
            if is_late.is_set():
                raise TimeoutError

    def _hang_up(self, is_late: threading.Event) -> None:
        is_late.set()
        with suppress(OSError):
            self._socket.shutdown(socket.SHUT_RDWR)


class _ServiceConnection:
    """Mixed into whichever class a pool uses."""

    response_class = _FinalResponse

    def connect(self) -> None:
        super().connect()  # type: ignore[misc]
        # Unverified HTTPS gets here only with `--insecure`. urllib3 would warn, and filters hold for the whole process.
        self.is_verified = True


@cache
def _for_services(connection_class: type) -> type:
    if issubclass(connection_class, _ServiceConnection):
        return connection_class
    return type(connection_class.__name__, (_ServiceConnection, connection_class), {})


def _tls_context(verify: bool | str) -> ssl.SSLContext:
    context = create_urllib3_context(cert_reqs=ssl.CERT_REQUIRED if verify else ssl.CERT_NONE)
    # On Python 3.13 this would refuse the usual home-made CA, which mitmproxy accepts.
    context.verify_flags &= ~ssl.VERIFY_X509_STRICT
    if verify:
        Authorities.of(verify).load_into(context)
    return context


class ServiceAdapter(HTTPAdapter):
    """One adapter serves one choice of `verify` and `cert`."""

    _tls: ssl.SSLContext | None = None

    def build_connection_pool_key_attributes(self, request: Any, verify: Any, cert: Any = None) -> Any:
        host, pool = super().build_connection_pool_key_attributes(request, verify, cert)
        if host["scheme"] == "https":
            self._tls = self._tls or _tls_context(verify)
            pool["ssl_context"] = self._tls
        return host, pool

    def cert_verify(self, conn: Any, url: str, verify: Any, cert: Any) -> None:
        super().cert_verify(conn, url, verify, cert)  # type: ignore[no-untyped-call]
        conn.ca_certs = None  # The context has the authorities; requests would add certifi's.

    def get_connection_with_tls_context(self, request: Any, verify: Any, proxies: Any = None, cert: Any = None) -> Any:
        pool: Any = super().get_connection_with_tls_context(request, verify, proxies, cert)
        pool.ConnectionCls = _for_services(pool.ConnectionCls)
        return pool
