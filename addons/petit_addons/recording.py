"""The addon that turns flows into exchanges. `record`, `proxy` and the stock scripts all write through it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from mitmproxy import http

from petit_replay.cassette.flows import exchange_of
from petit_replay.cassette.format import Exchange, Purpose
from petit_replay.errors import PetitError
from petit_replay.openapi.urls import base_path, below, origin
from petit_replay.transport.http import Sink, Ticket

_RECORDED = "petit_recorded"


@dataclass
class Entry:
    """How one flow is to be recorded, and then what was recorded."""

    ticket: Ticket = field(default_factory=lambda: Ticket(0, Purpose.TEST))
    url: str | None = None
    server: str | None = None
    exchange: Exchange | None = None
    is_held: bool = False
    """Its sender writes it, in an order of its own."""


class Recording:
    """mitmproxy logs and swallows what a hook raises, so a failure is kept and all later traffic is refused."""

    def __init__(
        self, sink: Sink, base_url: str | None, on_failure: Callable[[PetitError], None] = lambda error: None
    ) -> None:
        self.sink = sink
        self.base_url = base_url
        self.failure: PetitError | None = None
        self.on_failure = on_failure
        # Not in `flow.metadata`, which mitmproxy must be able to serialise.
        self.entries: dict[str, Entry] = {}

    @contextmanager
    def guarded(self, flow: http.HTTPFlow) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            self._fail(error)
        if self.failure:
            _stop(flow)

    def _fail(self, error: Exception) -> PetitError:
        if not self.failure:
            self.failure = (
                error if isinstance(error, PetitError) else PetitError(f"the proxy's addon failed: {error!r}")
            )
            self.on_failure(self.failure)
        return self.failure

    def write_held(self, exchange: Exchange) -> None:
        try:
            self.sink(exchange)
        except Exception as error:
            raise self._fail(error) from None

    def relative_url(self, flow: http.HTTPFlow) -> str | None:
        """The URL under the service's base URL; None for traffic to anywhere else."""
        request = flow.request
        if not self.base_url or (request.scheme, request.host.lower(), request.port) != origin(self.base_url):
            return None
        return below(request.path, base_path(self.base_url))

    def requestheaders(self, flow: http.HTTPFlow) -> None:
        flow.metadata.pop(_RECORDED, None)  # A replayed flow brings the mark of its first recording.
        self.request(flow)

    def request(self, flow: http.HTTPFlow) -> None:
        if self.failure:
            _stop(flow)

    def responseheaders(self, flow: http.HTTPFlow) -> None:
        if flow.response and "event-stream" in flow.response.headers.get("content-type", ""):
            flow.response.stream = True

    def response(self, flow: http.HTTPFlow) -> None:
        if not self.failure:
            with self.guarded(flow):
                self.record(flow)

    error = response

    def record(self, flow: http.HTTPFlow, unfinished: str | None = None) -> None:
        """`unfinished` is the reason for recording a flow that has not ended."""
        entry = self.entries.pop(flow.id, None) or Entry()
        if flow.metadata.get(_RECORDED) or entry.exchange:
            return  # A flow can end twice: with its response, and with the error of a client that has left.
        flow.metadata[_RECORDED] = True
        exchange = exchange_of(
            flow,
            entry.url or self.relative_url(flow) or (flow.request.url if flow.request.host else flow.request.path),
            entry.ticket.step,
            entry.ticket.role,
        )
        exchange.server, exchange.situation = entry.server, entry.ticket.situation
        exchange.lane = entry.ticket.lane
        if unfinished:
            exchange.response, exchange.error = None, unfinished
        if entry.ticket.annotate:
            entry.ticket.annotate(exchange)
        if not entry.is_held:
            self.sink(exchange)
        entry.exchange = exchange


def _stop(flow: http.HTTPFlow) -> None:
    if flow.killable:
        flow.kill()
