"""Serving a mock with waitress, on a thread of its own."""

import logging
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from waitress import wasyncore
from waitress.server import create_server

from petit_mock.app import create_app
from petit_mock.messages import Service
from petit_replay.errors import OptionError
from petit_replay.files import cause
from petit_replay.spec.document import Spec
from petit_replay.spec.urls import http_url

_SHUTDOWN_SECONDS = 5


@contextmanager
def serving(spec: Spec, service: Service, host: str = "127.0.0.1", port: int = 0) -> Iterator[str]:
    """Gives the base URL, base path included."""
    try:
        listener = socket.create_server(
            (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET, backlog=1024
        )
    except OSError as error:
        raise OptionError(f"cannot listen on {host}:{port}: {cause(error).partition(' (while')[0]}.") from None
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    channels: dict[int, Any] = {}
    # One worker: requests are serialised by the mock's lock anyway, and more threads only fight over the GIL.
    server: Any = create_server(
        create_app(spec, service),
        channels,
        sockets=[listener],
        threads=1,
        connection_limit=1000,
        asyncore_use_poll=True,
        ident="petit-replay",
    )
    thread = threading.Thread(target=server.run, name="petit-mock", daemon=True)
    thread.start()
    try:
        yield http_url(host, listener.getsockname()[1]) + spec.base_paths[0]
    finally:
        server.task_dispatcher.shutdown()
        # Closed on the server's own thread, whose loop ends when it has no sockets left.
        server.trigger.pull_trigger(lambda: wasyncore.close_all(channels))
        thread.join(_SHUTDOWN_SECONDS)
