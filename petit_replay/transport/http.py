"""The transport interface, and the plain HTTP on which its implementations stand."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol, runtime_checkable

import requests
import urllib3
from requests.adapters import HTTPAdapter
from requests.structures import CaseInsensitiveDict

from petit_replay import limits
from petit_replay.adapter import ServiceAdapter
from petit_replay.cassette.bodies import TOO_LARGE, Body, Omitted, decompressed, make_request, make_response
from petit_replay.cassette.format import Exchange, Purpose, Response, valid_text
from petit_replay.generate.requests import Outgoing
from petit_replay.model.situations import Situation
from petit_replay.openapi.source import network_cause
from petit_replay.openapi.styles import Pairs
from petit_replay.transport.connection import Connection

Sink = Callable[[Exchange], None]
TIMED_OUT = "timed out"


@dataclass
class Ticket:
    """What the cassette is to say about a request."""

    step: int
    role: Purpose
    annotate: Sink | None = None
    situation: Situation | None = None
    lane: int = 0


class Transport(Protocol):
    def send(self, request: Outgoing, ticket: Ticket) -> Exchange:
        """The exchange as it was recorded. A request that gets no response is an exchange too."""


@runtime_checkable
class RacingTransport(Transport, Protocol):
    def send_together(self, requests: Sequence[tuple[Outgoing, Ticket]]) -> list[Exchange]:
        """Each on a connection of its own, and none before all are ready."""


@runtime_checkable
class ParallelTransport(Transport, Protocol):
    def send_reads(self, requests: Sequence[tuple[Outgoing, Ticket]], wait: Callable[[], None]) -> list[Exchange]:
        """Side by side, each after a `wait`. They are recorded in the order given, as a replay must meet them."""


class NoResponse(Exception):
    pass


class Http:
    """requests without its session: no cookie jar, no proxy from the environment, no change to the URL."""

    def __init__(
        self, timeout: float, verify: bool | str = True, cert: str | None = None, adapter: HTTPAdapter | None = None
    ) -> None:
        self._adapter = adapter or ServiceAdapter()
        self._timeout, self._verify, self._cert = timeout, verify, cert

    @classmethod
    def of(cls, connection: Connection) -> "Http":
        return cls(connection.timeout, connection.verify, str(connection.cert) if connection.cert else None)

    def close(self) -> None:
        self._adapter.close()

    def transfer(self, method: str, url: str, headers: Pairs, body: bytes) -> tuple[int, Pairs, Body]:
        request = requests.PreparedRequest()
        request.method, request.url, request.body = method, url, body or None
        request.headers = CaseInsensitiveDict(headers)
        if body or method in ("POST", "PUT", "PATCH"):
            request.headers["Content-Length"] = str(len(body))
        deadline = time.monotonic() + self._timeout
        try:
            response = self._adapter.send(request, True, self._timeout, self._verify, self._cert)
            with response:
                return response.status_code, list(response.raw.headers.items()), self._read(response, deadline)
        except (requests.Timeout, urllib3.exceptions.TimeoutError, TimeoutError):
            raise NoResponse(f"{TIMED_OUT} after {self._timeout:g} s") from None
        except (OSError, ValueError, urllib3.exceptions.HTTPError) as error:
            raise NoResponse(network_cause(error)) from None
        finally:
            if "close" in request.headers.get("Connection", "").lower():
                # The other side may hang up without saying so, and only after the next request has been sent.
                self.close()

    @staticmethod
    def _read(response: requests.Response, deadline: float) -> Body:
        pieces, size = [], 0
        while piece := response.raw.read1(1 << 20, decode_content=False):
            size += len(piece)
            if size <= limits.BODY_BYTES:
                pieces.append(piece)
            if time.monotonic() > deadline:
                raise TimeoutError
        response.raw.release_conn()
        return b"".join(pieces) if size <= limits.BODY_BYTES else Omitted(TOO_LARGE)


def exchange_for(request: Outgoing, ticket: Ticket, started: float, answer: Response | str) -> Exchange:
    """`answer` is the response, or the reason why there is none."""
    exchange = Exchange(
        step=ticket.step,
        role=ticket.role,
        started=round(started, 6),
        ended=round(time.time(), 6),
        request=make_request(request.method, request.url, request.headers, request.body),
        response=None if isinstance(answer, str) else answer,
        error=valid_text(answer) if isinstance(answer, str) else None,
        server=request.server,
        situation=ticket.situation,
        lane=ticket.lane,
    )
    if ticket.annotate:
        ticket.annotate(exchange)
    return exchange


class DirectTransport:
    """Straight to the service: for probes made from inside the proxy, and for `clean`, which records nothing."""

    def __init__(self, base_url: str, http: Http, sink: Sink) -> None:
        self._base_url, self._http, self._sink = base_url, http, sink

    def send(self, request: Outgoing, ticket: Ticket) -> Exchange:
        started = time.time()
        url = (request.server or self._base_url) + request.target
        answer: Response | str
        try:
            status, headers, body = self._http.transfer(request.method, url, request.headers, request.body)
            answer = make_response(status, headers, decompressed(headers, body))
        except NoResponse as failure:
            answer = str(failure)
        exchange = exchange_for(request, ticket, started, answer)
        self._sink(exchange)
        return exchange
