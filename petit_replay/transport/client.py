"""Sending politely: credentials, the rate limit, Retry-After, redirects, and giving up on a dead service."""

import re
import time
from collections.abc import Callable, Iterable, Sequence
from copy import copy
from dataclasses import replace
from email.utils import parsedate_to_datetime
from typing import TypeVar
from urllib.parse import urljoin

from petit_replay import __version__
from petit_replay.cassette.format import Exchange, Purpose, answered_by, header_of
from petit_replay.errors import ServiceError
from petit_replay.generate.requests import Outgoing, ParameterValues, argument_headers
from petit_replay.judge.evidence import MOST_REDIRECTS, REDIRECTS
from petit_replay.model.situations import OTHER_USER, Situation
from petit_replay.openapi.operations import SAFE_METHODS, Operation
from petit_replay.openapi.urls import base_path, is_loopback, is_url, origin, redirect_target, request_target
from petit_replay.spec import Spec
from petit_replay.transport.connection import Connection
from petit_replay.transport.credentials import Credentials, set_header
from petit_replay.transport.http import TIMED_OUT, ParallelTransport, RacingTransport, Ticket, Transport
from petit_replay.transport.pacing import Pace, Turns
from petit_replay.transport.workers import for_each

T = TypeVar("T")
_DEFAULT_HEADERS = (("Accept", "application/json, */*;q=0.5"), ("User-Agent", f"petit-replay/{__version__}"))
_RETRIES = 3
_LONGEST_WAIT = 30.0
_WAITING_BUDGET = 120.0
_FAILURES_IN_A_ROW = 4
_MOST_TIMEOUTS = 8
_READS_AT_ONCE = 4
_SLOW = 0.008
_LATENCY_SAMPLES = 4
_UNREACHABLE = re.compile("(?i)refused|connect call|certificate|name or service|resol|tls|ssl")


def retry_after(exchange: Exchange) -> float | None:
    """The seconds that a 429 or 503 asks us to wait."""
    text = header_of(exchange.response, "retry-after") if exchange.response and exchange.status in (429, 503) else None
    if text is None:
        return None
    try:
        return max(
            0, float(text) if text.strip()[:1].isdigit() else parsedate_to_datetime(text).timestamp() - time.time()
        )
    except (ValueError, OverflowError):
        return None


def own_server(operation: Operation | None, spec: Spec, connection: Connection, base_url: str) -> str | None:
    """The base URL of an operation that names its own. `--url` replaces every server."""
    if connection.url or not operation or not operation.server:
        return None
    server = spec.absolute(operation.server)
    server = server if is_url(server) else base_url.removesuffix(base_path(base_url)) + base_path(server)
    return None if server == base_url else server


def _accepting(request: Outgoing, operation: Operation | None) -> Outgoing:
    accept = [("Accept", operation.accept)] if operation and operation.accept else []
    return replace(request, headers=[*accept, *request.headers])


class Client:
    def __init__(
        self,
        transport: Transport,
        base_url: str,
        connection: Connection,
        credentials: Credentials | None,
        spec: Spec | None = None,
        parameters: ParameterValues | None = None,
        turns: Turns | None = None,
    ) -> None:
        self.turns = turns or Turns()
        self.lane, self.workers = 0, 1
        self.base_url = base_url
        self.connection = connection
        self.gives_up = True
        """Whether a service that has stopped answering ends the job. A proxy outlives its service's restarts."""
        self.observers: list[Callable[[Exchange], None]] = []
        self.onlookers: list[Callable[[Exchange], None]] = []
        """Observers that are told of every worker's exchanges too."""
        self._transport, self._credentials, self._spec, self._parameters = transport, credentials, spec, parameters
        self._pace = Pace(connection.rate_limit, self.turns)
        self._latency = 0.0
        self._bears_parallel_reads = True
        self._waited = 0.0
        self._has_answered = False
        self.was_reached = False
        """Also by a request that then got no answer in time."""
        self._failures = self._timeouts = 0

    def in_lane(self, lane: int) -> "Client":
        """One for a worker, under the same rate limit."""
        other = copy(self)
        other.lane, other.workers, other.observers = lane, 1, []
        return other

    def for_each(self, items: Iterable[T], read: Callable[[T], object]) -> None:
        """Jobs that only read, shared among the workers while these have no tests to make."""
        for_each(items, read, self.workers, self.turns)

    def _operation(self, request: Outgoing) -> Operation | None:
        route = self._spec.router.match(request.method, request.url) if self._spec else None
        return route.operation if route else None

    def bare(self, method: str, url: str, ticket: Ticket) -> Exchange:
        return self.plain(Outgoing(method, url), ticket)

    def _with_required(self, request: Outgoing, operation: Operation | None) -> Outgoing:
        if not self._parameters or not operation:
            return request
        headers = argument_headers(self._parameters.required(operation, "header", "cookie"))
        for name, value in request.headers:
            set_header(headers, name, value)
        return replace(request, headers=headers)

    def plain(self, request: Outgoing, ticket: Ticket) -> Exchange:
        """The request, with the `Accept`, headers and cookies that its operation requires."""
        operation = self._operation(request)
        request = self._with_required(request, operation)
        # Evidence follows the redirects of a probe itself, so that it does the same offline.
        send = self.retrying if request.method == "GET" else self.send
        if operation and operation.accept:
            exchange = send(_accepting(request, operation), ticket)
            # A document that is wrong about the media type must not make other operations look faulty.
            if exchange.status != 406:
                return exchange
        return send(request, ticket)

    def probe(self, url: str, step: int) -> Exchange:
        return self.bare("GET", url, Ticket(step, Purpose.PROBE))

    @property
    def can_read_together(self) -> bool:
        return isinstance(self._transport, ParallelTransport)

    def read_together(self, urls: list[str], ticket: Ticket) -> list[Exchange]:
        """A few at a time, where the service is slow enough for that to pay. The order of results is the same."""
        exchanges: list[Exchange] = []
        for start in range(0, len(urls), _READS_AT_ONCE):
            few = urls[start : start + _READS_AT_ONCE]
            if len(few) > 1 and self._latency >= _SLOW and self._bears_parallel_reads:
                exchanges += self._read_at_once(few, ticket)
            else:
                exchanges += [self.bare("GET", url, ticket) for url in few]
        return exchanges

    def probe_together(self, urls: list[str], step: int) -> list[Exchange]:
        return self.read_together(urls, Ticket(step, Purpose.PROBE))

    def _read_at_once(self, urls: list[str], ticket: Ticket) -> list[Exchange]:
        if not isinstance(self._transport, ParallelTransport):
            return [self.bare("GET", url, ticket) for url in urls]
        ready = []
        for request in (Outgoing("GET", url) for url in urls):
            operation = self._operation(request)
            request = _accepting(self._with_required(request, operation), operation)
            ready.append((self.dressed(request), replace(ticket, lane=self.lane)))
        exchanges = list(map(self._note, self._transport.send_reads(ready, self._pace.wait)))
        for position, exchange in enumerate(exchanges):
            is_strained = not exchange.status or exchange.status >= 500 or exchange.status == 429
            if is_strained or exchange.status in (401, 406):
                self._rest(retry_after(exchange))
                again = exchanges[position] = self.bare("GET", urls[position], ticket)
                # Some services take one request at a time, and that is no fault of their logic.
                self._bears_parallel_reads &= not is_strained or again.status == exchange.status
        return exchanges

    def _rest(self, seconds: float | None) -> bool:
        """As long as the service asks, within reason."""
        if seconds is None or seconds > _LONGEST_WAIT or self._waited + seconds > _WAITING_BUDGET:
            return False
        self._waited += seconds
        self._pace.hold(seconds)
        return True

    def send(self, request: Outgoing, ticket: Ticket) -> Exchange:
        """The request, with the answer at the end of its redirects."""
        first = last = self.retrying(request, ticket)
        for _ in range(MOST_REDIRECTS):
            if not (following := self._redirected(request, last)):
                break
            request, last = following, self.retrying(following, ticket)
        return first if last is first else answered_by(first, last)

    def _redirected(self, request: Outgoing, exchange: Exchange) -> Outgoing | None:
        location = (
            header_of(exchange.response, "location") if exchange.response and exchange.status in REDIRECTS else None
        )
        base = exchange.server or self.base_url
        root = base.removesuffix(base_path(base))
        if not redirect_target(root, base_path(base) + request.url, location):
            return None
        url = redirect_target(base, request.url, location)
        following = replace(
            request,
            url=url or request_target(urljoin(base + request.url, location)),
            server=exchange.server if url else root,
        )
        only_slash = following.url.rstrip("/") == request.url.rstrip("/")
        if exchange.status == 303 or (
            exchange.status in (301, 302) and not only_slash and request.method not in SAFE_METHODS
        ):
            return replace(
                following,
                method="GET",
                body=b"",
                headers=[each for each in request.headers if each[0] != "Content-Type"],
            )
        return following

    def retrying(self, request: Outgoing, ticket: Ticket) -> Exchange:
        for attempt in range(_RETRIES + 1):
            exchange = self._once(request, ticket)
            wait = retry_after(exchange)
            is_main_user = ticket.situation != OTHER_USER
            if is_main_user and self._credentials and self._credentials.renews_after(exchange):
                continue
            # A kept-alive connection may have been closed just as it was used.
            if exchange.error and not attempt and request.method in SAFE_METHODS and TIMED_OUT not in exchange.error:
                continue
            if attempt == _RETRIES or not self._rest(wait):
                break
        if self.gives_up:
            self._check_alive(exchange)
        return exchange

    def race(self, requests: Sequence[tuple[Outgoing, Ticket]]) -> list[Exchange]:
        """At the same moment, and so with no retry or redirect."""
        self._pace.wait(len(requests))
        ready = [(self.dressed(request), replace(ticket, lane=self.lane)) for request, ticket in requests]
        if isinstance(self._transport, RacingTransport):
            exchanges = self._transport.send_together(ready)
        else:
            exchanges = [self._transport.send(*each) for each in ready]
        for exchange in exchanges:
            self._note(exchange)
        return exchanges

    def dressed(self, request: Outgoing, situation: Situation | None = None) -> Outgoing:
        """A copy with its server, default headers and credentials."""
        operation = self._operation(request)
        named = {name.lower() for name, _ in request.headers}
        request = replace(
            request, headers=[*(each for each in _DEFAULT_HEADERS if each[0].lower() not in named), *request.headers]
        )
        if self._spec and not request.server:
            request.server = own_server(operation, self._spec, self.connection, self.base_url)
        if request.server and not self.may_reach(request.server):
            request.server = None
        if self._credentials and (not request.server or origin(request.server) == origin(self.base_url)):
            if situation == OTHER_USER:
                self._credentials.apply_other_user(request)
            else:
                self._credentials.apply(request, operation)
        return request

    def _once(self, request: Outgoing, ticket: Ticket) -> Exchange:
        self._pace.wait()
        ticket = replace(ticket, lane=self.lane) if self.lane else ticket
        return self._note(self._transport.send(self.dressed(request, ticket.situation), ticket))

    def _note(self, exchange: Exchange) -> Exchange:
        self._latency += (exchange.ended - exchange.started - self._latency) / _LATENCY_SAMPLES
        self.was_reached |= bool(exchange.response) or not _UNREACHABLE.search(exchange.error or "")
        if self._credentials and exchange.situation != OTHER_USER:
            self._credentials.note(exchange)
        for observer in (*self.observers, *self.onlookers):
            observer(exchange)
        return exchange

    def may_reach(self, server: str) -> bool:
        return is_loopback(server) or origin(server) == origin(self.base_url)

    def _check_alive(self, exchange: Exchange) -> None:
        if exchange.response:
            self._has_answered, self._failures = True, 0
            if exchange.status == 429 and self._waited + _LONGEST_WAIT > _WAITING_BUDGET:
                raise ServiceError(f"{self.base_url}: keeps answering 429. Slow the run down with --rate-limit.")
            return
        error = exchange.error or ""
        self._failures += 1
        self._timeouts += TIMED_OUT in error
        request = f"{exchange.request.method} {exchange.request.url.partition('?')[0]}"
        if not self._has_answered and (self._failures > 1 or _UNREACHABLE.search(error)):
            hint = " Give its CA with --ca-cert, or use --insecure." if "certificate verify" in error.lower() else ""
            if not hint and self.base_url.startswith("https") and "refused" not in error and not self.connection.cert:
                hint = " If it asks for a client certificate, give --cert."
            raise ServiceError(f"{self.base_url}: cannot be reached: {error.rstrip('.')}.{hint}")
        if self._failures >= _FAILURES_IN_A_ROW or self._timeouts >= _MOST_TIMEOUTS:
            self._timeouts = 0
            raise ServiceError(f"{self.base_url}: stopped answering; last {request}: {error.rstrip('.')}.")
