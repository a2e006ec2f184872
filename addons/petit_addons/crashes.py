"""After an exception of its own, mitmproxy leaves the client waiting, which would look like a silent service."""

import asyncio
import logging
import sys
from functools import partial
from typing import Any

from mitmproxy import connection, ctx, http
from mitmproxy.addons.proxyserver import Proxyserver
from mitmproxy.flow import Error
from mitmproxy.net.http.http1 import assemble_response
from mitmproxy.proxy.layers.http._hooks import HttpErrorHook
from mitmproxy.proxy.mode_servers import ProxyConnectionHandler

CRASHED = "the proxy failed, not the service: mitmproxy"


class Crashes:
    """Ends the request in hand with the cause as its error, answers 502 and hangs up. Other connections go on."""

    def __init__(self, server: Proxyserver) -> None:
        self._server = server
        self._unanswered: dict[str, http.HTTPFlow] = {}
        self._endings: dict[str, asyncio.Task[None]] = {}
        asyncio.get_running_loop().set_task_factory(self._watched_task)

    def client_connected(self, client: connection.Client) -> None:
        handler = self._server.connections[client.id]
        # Not a logging handler, which would hear nothing in a program that has switched logging off.
        handler.log = partial(self._log, handler)  # type: ignore[method-assign]

    def client_disconnected(self, client: connection.Client) -> None:
        self._unanswered.pop(client.id, None)
        self._endings.pop(client.id, None)

    def requestheaders(self, flow: http.HTTPFlow) -> None:
        self._unanswered[flow.client_conn.id] = flow

    def response(self, flow: http.HTTPFlow) -> None:
        self._unanswered.pop(flow.client_conn.id, None)

    error = response

    def _log(
        self, handler: ProxyConnectionHandler, message: str, level: int = logging.INFO, exc_info: Any = None
    ) -> None:
        if level >= logging.ERROR:
            error = sys.exception() if exc_info is True else exc_info and exc_info[1]
            self._crashed(handler, f"raised {error!r}" if error else f"said: {message}")

    def _watched_task(self, loop: asyncio.AbstractEventLoop, work: Any, **options: Any) -> asyncio.Task[Any]:
        """What mitmproxy's tasks raise, as when they connect to the service, is not even logged."""
        task = asyncio.Task(work, loop=loop, **options)
        task.add_done_callback(self._task_ended)
        return task

    def _task_ended(self, task: asyncio.Task[Any]) -> None:
        if not task.cancelled() and (error := task.exception()):
            for handler in self._server.connections.values():
                if handler.client.peername == getattr(task, "client", None):
                    self._crashed(handler, f"raised {error!r}")

    def _crashed(self, handler: ProxyConnectionHandler, cause: str) -> None:
        if handler.client in handler.transports and handler.client.id not in self._endings:
            self._endings[handler.client.id] = asyncio.create_task(self._end(handler, f"{CRASHED} {cause}"))

    async def _end(self, handler: ProxyConnectionHandler, reason: str) -> None:
        if flow := self._unanswered.get(handler.client.id):
            flow.error = Error(reason)
            await ctx.master.addons.handle_lifecycle(HttpErrorHook(flow))
        if (transport := handler.transports.get(handler.client)) and transport.writer:
            if not (flow and flow.response and flow.response.stream):
                headers = {"Content-Type": "text/plain; charset=utf-8", "Connection": "close"}
                transport.writer.write(assemble_response(http.Response.make(502, reason, headers)))
            handler.close_connection(handler.client)
