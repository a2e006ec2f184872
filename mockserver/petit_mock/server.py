"""Serving a mock with waitress, on a thread of its own."""

import heapq
import re
import socket
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import count
from random import Random
from typing import Any, NamedTuple

from waitress import wasyncore
from waitress.channel import HTTPChannel
from waitress.parser import HTTPRequestParser
from waitress.server import create_server

from petit_mock.app import create_app
from petit_mock.control_guard import ControlGuard
from petit_mock.controls import Controls, control_route
from petit_mock.options import Delay, MockOptions
from petit_mock.steering import Mock
from petit_replay import limits
from petit_replay.errors import OptionError
from petit_replay.files import cause
from petit_replay.openapi.urls import http_url

_SHUTDOWN_SECONDS = 5
_POLL_SECONDS = 1


class _Parser(HTTPRequestParser):
    """waitress drops headers with `_` in their names. WSGI cannot tell `_` from `-`, so they are kept as that."""

    def parse_header(self, header_plus: bytes) -> None:
        if b"_" in header_plus:
            header_plus = re.sub(rb"\r\n[^:\s]+:", lambda name: name[0].replace(b"_", b"-"), header_plus)
        super().parse_header(header_plus)


class _Channel(HTTPChannel):
    parser_class = _Parser


class _Loop:
    """waitress's I/O loop and its task dispatcher in one thread.

    The mock's lock serialises requests anyway, and passing each between threads halves the throughput.
    A delayed request waits in a queue, so it holds up no other.
    """

    def __init__(self, seconds_to_wait: Callable[[Any], float] | None) -> None:
        self.channels: dict[int, Any] = {}
        self._is_stopping = False
        self._closing = threading.Lock()
        self._tasks: deque[Any] = deque()
        self._seconds_to_wait = seconds_to_wait
        self._delayed: list[tuple[float, int, Any]] = []
        self._arrivals = count()

    def add_task(self, task: Any) -> None:
        if self._seconds_to_wait and (seconds := self._seconds_to_wait(task.requests[0])):
            heapq.heappush(self._delayed, (time.monotonic() + seconds, next(self._arrivals), task))
        else:
            self._tasks.append(task)

    def _seconds_to_sleep(self) -> float:
        if not self._delayed:
            return _POLL_SECONDS
        # The poll counts whole milliseconds, and would spin through the last one.
        return min(_POLL_SECONDS, max(0, self._delayed[0][0] - time.monotonic()) + 0.001)

    def run(self) -> None:
        try:
            while not self._is_stopping:
                wasyncore.loop(self._seconds_to_sleep(), use_poll=True, map=self.channels, count=1)
                while self._delayed and self._delayed[0][0] <= time.monotonic():
                    self._tasks.append(heapq.heappop(self._delayed)[2])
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


def _waiting(mock: Mock, delay: Delay, random: Random) -> Callable[[Any], float]:
    def seconds(request: Any) -> float:
        """A browser's preflight would double the delay, and the controls are no part of the API."""
        if request.error or "ACCESS_CONTROL_REQUEST_METHOD" in request.headers:
            return 0
        return random.uniform(*delay) / 1000 if control_route(request.path, mock.spec.base_paths[0]) is None else 0

    return seconds


class Listening(NamedTuple):
    origin: str
    control_token: str | None


@contextmanager
def serving(mock: Mock, options: MockOptions) -> Iterator[Listening]:
    host, port = options.host, options.port
    try:
        listener = socket.create_server(
            (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET, backlog=1024
        )
    except OSError as error:
        raise OptionError(f"cannot listen on {host}:{port}: {cause(error).partition(' (while')[0]}.") from None
    address, port = listener.getsockname()[:2]
    guard = ControlGuard.listening_on(address, host, options.control_token)
    loop = _Loop(_waiting(mock, options.delay, Random(options.seed)) if options.delay else None)
    settings: dict[str, Any] = {
        "sockets": [listener],
        "connection_limit": 1000,
        "ident": "petit-replay",
        "max_request_body_size": 2 * limits.BODY_BYTES,
        # A task must never wait for its output to drain, since it runs on the thread that drains it.
        "outbuf_high_watermark": sys.maxsize,
        # A document may require `X-Forwarded-For`. We trust none of these, and only pass them on.
        "clear_untrusted_proxy_headers": False,
        "_dispatcher": loop,
    }
    server: Any = create_server(create_app(mock, Controls(mock, guard)), loop.channels, **settings)
    server.channel_class = _Channel
    thread = threading.Thread(target=loop.run, name="petit-mock", daemon=True)
    thread.start()
    try:
        yield Listening(http_url(host, port), guard.token)
    finally:
        loop.stop(server.trigger)
        thread.join(_SHUTDOWN_SECONDS)
