"""mitmproxy inside this process: a reverse proxy on a thread of its own, with only the addons that it needs."""

import asyncio
import logging
import threading
from collections.abc import Coroutine, Iterator, Sequence
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from typing import Any

from mitmproxy import ctx, options
from mitmproxy.addons.disable_h2c import DisableH2C
from mitmproxy.addons.next_layer import NextLayer
from mitmproxy.addons.proxyserver import Proxyserver
from mitmproxy.master import Master
from mitmproxy.proxy.mode_servers import ServerInstance

from petit_addons.crashes import Crashes
from petit_addons.http1 import skipping_interims_and_trailers
from petit_addons.tls import UpstreamTls, tls_settings
from petit_replay import limits
from petit_replay.errors import OptionError, PetitError
from petit_replay.files import cause
from petit_replay.openapi.urls import http_url, is_loopback, origin
from petit_replay.transport.connection import Connection

# mitmproxy keeps its master and options in module globals.
_ONE_AT_A_TIME = threading.Lock()
_SHUTDOWN_SECONDS = 5


class _NoH2c(DisableH2C):
    """Acts on the headers, since those of a large request are on their way before the `request` hook."""

    requestheaders = DisableH2C.request


class EmbeddedProxy:
    def __init__(self, url: str, loop: asyncio.AbstractEventLoop) -> None:
        self.url = url
        self._loop = loop

    def wait_for(self, work: Coroutine[Any, Any, None], seconds: float) -> None:
        """Run something on the proxy's own thread."""
        future = asyncio.run_coroutine_threadsafe(work, self._loop)
        try:
            future.result(seconds)
        except TimeoutError:
            future.cancel()


@contextmanager
def embedded_proxy(
    addons: Sequence[Any],
    base_url: str,
    connection: Connection,
    host: str = "127.0.0.1",
    port: int = 0,
    trusts_clients: bool = False,
) -> Iterator[EmbeddedProxy]:
    scheme, service_host, service_port = origin(base_url) or ("http", "", 0)
    if port == service_port and (is_loopback(base_url) or host == service_host):
        raise OptionError(f"--port {port} is the service's own port, so the proxy would call itself. Choose another.")
    settings = {
        # Always `http`; our addons set each request's scheme. For `https` mitmproxy would also listen on UDP, with
        # native threads that can crash the interpreter as it exits.
        "mode": [f"reverse:{http_url(service_host, service_port)}"],
        "listen_host": host,
        "listen_port": port,
        "connection_strategy": "lazy",
        "stream_large_bodies": str(limits.BODY_BYTES),
        # The check guards against request smuggling, but also refuses responses that any client would read.
        "validate_inbound_headers": not trusts_clients,
        "keep_host_header": True,  # Our addons set it.
        "http2": False,
        "rawtcp": False,
    }
    started: Future[tuple[Master, int]] = Future()
    with (
        _ONE_AT_A_TIME,
        _restoring_context(),
        _quiet(),
        skipping_interims_and_trailers(),
        tls_settings(connection, scheme == "https") as tls,
    ):
        thread = threading.Thread(
            target=lambda: asyncio.run(_serve(addons, settings | tls, started)), name="mitmproxy", daemon=True
        )
        thread.start()
        master, bound_port = started.result()
        try:
            yield EmbeddedProxy(http_url(host, bound_port), master.event_loop)
        finally:
            master.shutdown()
            thread.join(_SHUTDOWN_SECONDS)


@contextmanager
def _restoring_context() -> Iterator[None]:
    """A new master puts itself into `mitmproxy.ctx`, which our caller may use too."""
    before = dict(vars(ctx))
    try:
        yield
    finally:
        for name in vars(ctx).keys() - before.keys():
            delattr(ctx, name)
        vars(ctx).update(before)


@contextmanager
def _quiet() -> Iterator[None]:
    """What mitmproxy logs about a failed connection reaches the user as an exchange's error instead."""
    logger = logging.getLogger("mitmproxy")
    level = logger.level
    logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        logger.setLevel(level)


async def _serve(addons: Sequence[Any], settings: dict[str, Any], started: "Future[tuple[Master, int]]") -> None:
    master, server = Master(options.Options()), Proxyserver()
    asyncio.get_running_loop().set_exception_handler(lambda loop, context: None)
    try:
        master.addons.add(server, Crashes(server), UpstreamTls(), _NoH2c(), *addons, NextLayer())
        ctx.options.update(**settings)
        # Started by hand: `Master.run` only logs a failed bind, and leaves the port open when it ends.
        instance: ServerInstance[Any] = ServerInstance.make(settings["mode"][0], server)
        await instance.start()
    except Exception as error:
        await master.done()
        reason = (
            cause(error.__cause__ if isinstance(error.__cause__, OSError) else error)
            if isinstance(error, OSError)
            else error
        )
        place = f"{settings['listen_host']}:{settings['listen_port']}"
        started.set_exception(
            (OptionError if isinstance(error, OSError) else PetitError)(f"cannot listen on {place}: {reason}.")
        )
        return
    started.set_result((master, instance.listen_addrs[0][1]))
    await master.should_exit.wait()
    with suppress(Exception):
        await instance.stop()
    for handler in list(server.connections.values()):
        for transport in list(handler.transports.values()):
            if transport.writer:
                transport.writer.close()
    await master.done()
