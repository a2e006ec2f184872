"""Serving a mock with waitress, on a thread of its own."""

import re
import socket
import sys
import threading
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from waitress import wasyncore
from waitress.channel import HTTPChannel
from waitress.parser import HTTPRequestParser
from waitress.server import create_server

from petit_mock.app import create_app
from petit_mock.messages import Service
from petit_replay import limits
from petit_replay.errors import OptionError
from petit_replay.files import cause
from petit_replay.openapi.urls import http_url
from petit_replay.spec import Spec

_SHUTDOWN_SECONDS = 5
_POLL_SECONDS = 1


class _Parser(HTTPRequestParser):
    """waitress drops headers with `_` in their names. WSGI cannot tell `_` from `-`, so they are kept as that."""

    def parse_header(self, header_plus: bytes) -> None:
        super().parse_header(re.sub(rb"\r\n[^:\s]+:", lambda name: name[0].replace(b"_", b"-"), header_plus))


class _Channel(HTTPChannel):
    parser_class = _Parser


class _Loop:
    """waitress's I/O loop and its task dispatcher in one thread.

    The mock's lock serialises requests anyway, and passing each between threads halves the throughput.
    """

    def __init__(self) -> None:
        self.channels: dict[int, Any] = {}
        self._is_stopping = False
        self._closing = threading.Lock()
        self._tasks: deque[Any] = deque()

    def add_task(self, task: Any) -> None:
        self._tasks.append(task)

    def run(self) -> None:
        try:
            while not self._is_stopping:
                wasyncore.loop(_POLL_SECONDS, use_poll=True, map=self.channels, count=1)
                while self._tasks:
                    self._tasks.popleft().service()
        finally:
            with self._closing:
                wasyncore.close_all(self.channels)

    def stop(self, trigger: Any) -> None:
        """A busy loop sees the flag before it is woken, and must not close the trigger while that is being pulled."""
        with self._closing:
            self._is_stopping = True
            if self.channels:
                trigger.pull_trigger()


@contextmanager
def serving(spec: Spec, service: Service, host: str = "127.0.0.1", port: int = 0) -> Iterator[str]:
    """Gives the base URL, base path included."""
    try:
        listener = socket.create_server(
            (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET, backlog=1024
        )
    except OSError as error:
        raise OptionError(f"cannot listen on {host}:{port}: {cause(error).partition(' (while')[0]}.") from None
    loop = _Loop()
    settings: dict[str, Any] = {
        "sockets": [listener],
        "connection_limit": 1000,
        "ident": "petit-replay",
        "max_request_body_size": 2 * limits.BODY_BYTES,
        # A task must never wait for its output to drain, since it runs on the thread that drains it.
        "outbuf_high_watermark": sys.maxsize,
        "_dispatcher": loop,
    }
    server: Any = create_server(create_app(spec, service), loop.channels, **settings)
    server.channel_class = _Channel
    thread = threading.Thread(target=loop.run, name="petit-mock", daemon=True)
    thread.start()
    try:
        yield http_url(host, listener.getsockname()[1]) + spec.base_paths[0]
    finally:
        loop.stop(server.trigger)
        thread.join(_SHUTDOWN_SECONDS)
