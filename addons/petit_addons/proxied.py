"""The runner's transport: requests, through the embedded mitmproxy, to the service."""

import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager, nullcontext
from dataclasses import dataclass, field
from secrets import token_hex

from mitmproxy import http
from requests.adapters import HTTPAdapter

from petit_addons.crashes import CRASHED
from petit_addons.embedded import embedded_proxy
from petit_addons.recording import Entry, Recording
from petit_replay import limits
from petit_replay.cassette.format import Exchange
from petit_replay.generate.requests import Outgoing
from petit_replay.openapi.urls import base_path, host_header, origin
from petit_replay.transport.connection import Connection
from petit_replay.transport.http import Http, NoResponse, Sink, Ticket, exchange_for
from petit_replay.transport.pacing import Turns

_TICKET_HEADER = "X-Petit-Ticket"
_HANDOVER_SECONDS = 0.5
_RECEIPT = 204


@dataclass
class Race:
    size: int
    name: str = field(default_factory=lambda: token_hex(8))
    held: list[http.HTTPFlow] = field(default_factory=list)


@dataclass
class Parcel:
    request: Outgoing
    entry: Entry
    base_url: str
    token: str = field(default_factory=lambda: token_hex(8))
    recorded: threading.Event = field(default_factory=threading.Event)
    race: Race | None = None
    relayed: Exchange | None = None
    """What a proxy in another process has recorded."""

    @property
    def host(self) -> str | None:
        return next((value for name, value in self.request.headers if name.lower() == "host"), None)


class ProxiedTransport:
    """Also the addon that knows our own requests by their ticket. It takes the place of `Recording` in the chain."""

    def __init__(self, base_url: str, connection: Connection, sink: Sink, turns: Turns) -> None:
        self.proxy_url = ""
        self._base_url, self._timeout, self._turns = base_url, connection.timeout, turns
        self._recording = Recording(sink, base_url)
        self._receipt = http.Response.make(_RECEIPT)
        self._idle: list[Http] = []
        self._threads = ThreadPoolExecutor(limits.WORKERS)
        self._expected: dict[str, Parcel] = {}
        self._arrived: dict[str, Parcel] = {}
        self._lock = threading.Lock()

    def send(self, request: Outgoing, ticket: Ticket) -> Exchange:
        if request.method == "GET":
            return self.send_reads([(request, ticket)], lambda: None)[0]
        parcel = self._expect(request, ticket)
        with self._turns.waiting(), self._line() as line:
            return self._deliver(parcel, line)

    def send_reads(self, requests: Sequence[tuple[Outgoing, Ticket]], wait: Callable[[], None]) -> list[Exchange]:
        def read(parcel: Parcel, line: Http) -> Exchange:
            wait()
            return self._deliver(parcel, line)

        parcels = [self._expect(*each, is_held=True) for each in requests]
        with self._turns.waiting(), ExitStack() as stack:
            first, *others = [(parcel, stack.enter_context(self._line())) for parcel in parcels]
            later = [self._threads.submit(read, *each) for each in others]
            exchanges = [read(*first), *(each.result() for each in later)]
        for exchange in exchanges:
            self._recording.write_held(exchange)
        return exchanges

    def send_together(self, requests: Sequence[tuple[Outgoing, Ticket]]) -> list[Exchange]:
        parcels, race = [self._expect(*each) for each in requests], Race(len(requests))
        for parcel in parcels:
            parcel.race = race
        with self._turns.waiting(), ExitStack() as stack:
            lines = [stack.enter_context(closing(Http(self._timeout, adapter=HTTPAdapter()))) for _ in parcels]
            return list(stack.enter_context(ThreadPoolExecutor(len(parcels))).map(self._deliver, parcels, lines))

    @contextmanager
    def _line(self) -> Iterator[Http]:
        """The one used last, so that a run with nothing side by side keeps to one connection."""
        with self._lock:
            line = self._idle.pop() if self._idle else Http(self._timeout, adapter=HTTPAdapter())
        try:
            yield line
        finally:
            self._idle.append(line)

    def _expect(self, request: Outgoing, ticket: Ticket, is_held: bool = False) -> Parcel:
        if self._recording.failure:
            raise self._recording.failure
        entry = Entry(ticket, request.url, request.server, is_held=is_held)
        parcel = Parcel(request, entry, request.server or self._base_url)
        self._expected[parcel.token] = parcel
        return parcel

    @contextmanager
    def _recording_of(self, entry: Entry) -> Iterator[None]:
        """Writing an exchange down uses what the workers share."""
        with nullcontext() if entry.is_held else self._turns.taken(), self._lock:
            yield

    def _deliver(self, parcel: Parcel, line: Http) -> Exchange:
        request, entry = parcel.request, parcel.entry
        started, reason = time.time(), "the proxy recorded no answer"
        try:
            url = self.proxy_url + base_path(parcel.base_url) + request.target
            headers = [*request.headers, (_TICKET_HEADER, self._ticket_for(parcel))]
            status, _, answer = line.transfer(request.method, url, headers, request.body)
            # A crash that comes before the flow reaches no hook.
            if isinstance(answer, bytes) and answer.startswith(CRASHED.encode()):
                reason = answer.decode(errors="replace")
            parcel.recorded.wait(self._timeout if status == _RECEIPT else _HANDOVER_SECONDS)
        except NoResponse as failure:
            reason = str(failure)
        self._expected.pop(parcel.token, None)
        if self._recording.failure:
            raise self._recording.failure
        if entry.exchange:
            return entry.exchange
        with self._recording_of(entry):
            if entry.exchange is None:
                entry.exchange = parcel.relayed or exchange_for(request, entry.ticket, started, reason)
                if entry.exchange is parcel.relayed and entry.ticket.annotate:
                    entry.ticket.annotate(entry.exchange)
                if not entry.is_held:
                    self._recording.write_held(entry.exchange)
            return entry.exchange

    def _ticket_for(self, parcel: Parcel) -> str:
        return parcel.token

    def _parcel_for(self, ticket: str) -> Parcel | None:
        return self._expected.get(ticket)

    def requestheaders(self, flow: http.HTTPFlow) -> None:
        with self._recording.guarded(flow):
            request = flow.request
            token = request.headers.pop(_TICKET_HEADER, "")
            # Any program on this machine can connect to the port, but only ours has the ticket.
            if not (parcel := self._parcel_for(token)):
                flow.kill()
                return
            self._arrived[flow.id], self._recording.entries[flow.id] = parcel, parcel.entry
            if place := origin(parcel.base_url):
                request.scheme, request.host, request.port = place
            request.headers["Host"] = parcel.host or host_header(parcel.base_url)

    def request(self, flow: http.HTTPFlow) -> None:
        """Racing requests wait here for the last of them, so that our own threads add no gap."""
        if not (parcel := self._arrived.get(flow.id)) or not (race := parcel.race):
            return
        if len(race.held) + 1 < race.size:
            flow.intercept()
            race.held.append(flow)
        else:
            for held in race.held:
                held.resume()

    def response(self, flow: http.HTTPFlow) -> None:
        parcel = self._arrived.pop(flow.id, None)
        # When our side has timed out, it knows the cause; the proxy has only seen it hang up.
        if not parcel or (flow.error and "client disconnected" in flow.error.msg.lower()):
            self._recording.entries.pop(flow.id, None)
            return
        with self._recording_of(parcel.entry):
            self._recording.response(flow)
        if flow.response and not flow.response.stream and not flow.error:
            # The runner takes the recorded exchange, so it needs only to hear that there is one.
            flow.response = self._receipt
        parcel.recorded.set()

    error = response

    def close(self) -> None:
        self._threads.shutdown(wait=False)
        for line in self._idle:
            line.close()


@contextmanager
def proxied_transport(base_url: str, connection: Connection, sink: Sink, turns: Turns) -> Iterator[ProxiedTransport]:
    transport = ProxiedTransport(base_url, connection, sink, turns)
    with embedded_proxy([transport], base_url, connection, trusts_clients=True) as proxy, closing(transport):
        transport.proxy_url = proxy.url
        yield transport
