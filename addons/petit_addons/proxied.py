"""The runner's transport: requests, through the embedded mitmproxy, to the service."""

import threading
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, field
from secrets import token_hex

from mitmproxy import http
from requests.adapters import HTTPAdapter

from petit_addons.crashes import CRASHED
from petit_addons.embedded import embedded_proxy
from petit_addons.recording import Entry, Recording
from petit_replay.cassette.format import Exchange
from petit_replay.generate.requests import Outgoing
from petit_replay.openapi.urls import base_path, host_header, origin
from petit_replay.transport.connection import Connection
from petit_replay.transport.http import Http, NoResponse, Sink, Ticket, exchange_for

_TICKET_HEADER = "X-Petit-Ticket"
_HANDOVER_SECONDS = 0.5


@dataclass
class _Parcel:
    request: Outgoing
    entry: Entry
    base_url: str
    token: str = field(default_factory=lambda: token_hex(8))
    recorded: threading.Event = field(default_factory=threading.Event)

    @property
    def host(self) -> str | None:
        return next((value for name, value in self.request.headers if name.lower() == "host"), None)


class ProxiedTransport:
    """Also the addon that knows our own requests by their ticket. It takes the place of `Recording` in the chain."""

    def __init__(self, base_url: str, connection: Connection, sink: Sink) -> None:
        self.proxy_url = ""
        self._base_url = base_url
        self._recording = Recording(sink, base_url)
        self._http = Http(connection.timeout, adapter=HTTPAdapter())
        self._timeout = connection.timeout
        self._parcels: list[_Parcel] = []
        self._held: list[http.HTTPFlow] = []
        self._lock = threading.Lock()

    def send(self, request: Outgoing, ticket: Ticket) -> Exchange:
        return self._deliver(self._expect([(request, ticket)])[0], self._http)

    def send_together(self, requests: Sequence[tuple[Outgoing, Ticket]]) -> list[Exchange]:
        parcels = self._expect(requests)
        with ExitStack() as stack:
            lines = [stack.enter_context(closing(Http(self._timeout, adapter=HTTPAdapter()))) for _ in parcels]
            return list(stack.enter_context(ThreadPoolExecutor(len(parcels))).map(self._deliver, parcels, lines))

    def _expect(self, requests: Sequence[tuple[Outgoing, Ticket]]) -> list[_Parcel]:
        if self._recording.failure:
            raise self._recording.failure
        self._held = []
        self._parcels = [
            _Parcel(request, Entry(ticket, request.url, request.server), request.server or self._base_url)
            for request, ticket in requests
        ]
        return self._parcels

    def _deliver(self, parcel: _Parcel, line: Http) -> Exchange:
        request, entry = parcel.request, parcel.entry
        started, reason = time.time(), "the proxy recorded no answer"
        try:
            url = self.proxy_url + base_path(parcel.base_url) + request.target
            headers = [*request.headers, (_TICKET_HEADER, parcel.token)]
            _, _, answer = line.transfer(request.method, url, headers, request.body)
            # A crash that comes before the flow reaches no hook.
            if isinstance(answer, bytes) and answer.startswith(CRASHED.encode()):
                reason = answer.decode(errors="replace")
            parcel.recorded.wait(_HANDOVER_SECONDS)
        except NoResponse as failure:
            reason = str(failure)
        with self._lock:
            if self._recording.failure:
                raise self._recording.failure
            if entry.exchange is None:
                entry.exchange = exchange_for(request, entry.ticket, started, reason)
                self._recording.sink(entry.exchange)
            return entry.exchange

    def requestheaders(self, flow: http.HTTPFlow) -> None:
        with self._recording.guarded(flow):
            request = flow.request
            token = request.headers.pop(_TICKET_HEADER, None)
            # Any program on this machine can connect to the port, but only ours has the ticket.
            if not (parcel := next((each for each in self._parcels if each.token == token), None)):
                flow.kill()
                return
            self._recording.entries[flow.id] = parcel.entry
            if place := origin(parcel.base_url):
                request.scheme, request.host, request.port = place
            request.headers["Host"] = parcel.host or host_header(parcel.base_url)

    def request(self, flow: http.HTTPFlow) -> None:
        """Racing requests wait here for the last of them, so that our own threads add no gap."""
        if len(self._parcels) < 2 or flow.id not in self._recording.entries:
            return
        if len(self._held) + 1 < len(self._parcels):
            flow.intercept()
            self._held.append(flow)
        else:
            for held in self._held:
                held.resume()

    def response(self, flow: http.HTTPFlow) -> None:
        entry = self._recording.entries.get(flow.id)
        # When our side has timed out, it knows the cause; the proxy has only seen it hang up.
        if not entry or (flow.error and "client disconnected" in flow.error.msg.lower()):
            self._recording.entries.pop(flow.id, None)
            return
        with self._lock:
            self._recording.response(flow)
        if flow.response and not flow.response.stream and not flow.error:
            # The runner takes the recorded exchange, so it needs only to hear that there is one.
            flow.response = http.Response.make(204)
        for parcel in (each for each in self._parcels if each.entry is entry):
            parcel.recorded.set()

    error = response

    def close(self) -> None:
        self._http.close()


@contextmanager
def proxied_transport(base_url: str, connection: Connection, sink: Sink) -> Iterator[ProxiedTransport]:
    transport = ProxiedTransport(base_url, connection, sink)
    with embedded_proxy([transport], base_url, connection, trusts_clients=True) as proxy, closing(transport):
        transport.proxy_url = proxy.url
        yield transport
