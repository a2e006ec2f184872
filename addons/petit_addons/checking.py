"""The addon that judges another client's requests as they pass."""

import asyncio
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from urllib.parse import parse_qsl, urlencode

from mitmproxy import http

from petit_addons.recording import Entry, Recording
from petit_replay import secret_names
from petit_replay.cassette.bodies import make_request
from petit_replay.cassette.flows import request_of
from petit_replay.cassette.format import Exchange, Purpose, Request, headers_of
from petit_replay.generate.requests import Outgoing
from petit_replay.judge.call import Call
from petit_replay.judge.judge import Judge
from petit_replay.judge.session import Session
from petit_replay.judge.timeline import count_unmatched, sound_route
from petit_replay.judge.verdicts import Judgement
from petit_replay.model.selection import Selection
from petit_replay.openapi.operations import SAFE_METHODS
from petit_replay.safety.claims import Claim, PendingClaims
from petit_replay.safety.marks import Marks
from petit_replay.safety.ownership import Creation, claim_for
from petit_replay.transport.client import Client
from petit_replay.transport.connection import Connection
from petit_replay.transport.credentials import Credentials
from petit_replay.transport.http import DirectTransport, Http, Ticket

# Everything else goes on to the probes: any header may be part of who the client is.
_ABOUT_ONE_REQUEST = re.compile(
    r"(?i)(content|if|proxy|x-http-method)-.*|accept-encoding|range|expect|host|connection|transfer-encoding|upgrade"
    r"|te|idempotency-key|prefer"
)


@dataclass
class Checks:
    judge: Judge
    selection: Selection
    connection: Connection
    emit: Callable[[Judgement], None]
    pending: PendingClaims
    credentials: Credentials | None = None
    """For probes only, in place of the client's."""
    unmatched: Counter[str] = field(default_factory=Counter)


@dataclass
class _Turn:
    entry: Entry
    call: Call | None = None
    claim: Claim | None = None
    watchdog: asyncio.TimerHandle | None = None


class Checking:
    """One request at a time has the turn, with its probes: no other write can come between them."""

    def __init__(self, recording: Recording, base_url: str, checks: Checks) -> None:
        self._recording, self._checks, self._spec = recording, checks, checks.judge.spec
        self._http = Http.of(checks.connection)
        self._client = Client(
            DirectTransport(base_url, self._http, recording.sink), base_url, checks.connection, checks.credentials
        )
        self._client.gives_up = False
        self._session = Session(checks.judge, base_url, self._probe, checks.emit, checks.connection.settle)
        self._lock = asyncio.Lock()
        self._turns: dict[str, _Turn] = {}
        self._like = Outgoing("GET", "")
        self._overdue: set[asyncio.Task[None]] = set()

    def _probe(self, url: str, step: int) -> Exchange:
        request = Outgoing("GET", url, self._like.headers, secret_query=self._like.secret_query)
        return self._client.retrying(request, Ticket(step, Purpose.PROBE))

    def _impersonate(self, request: Request) -> None:
        passed = [(name, value) for name, value in headers_of(request) if not _ABOUT_ONE_REQUEST.fullmatch(name)]
        cookies = "; ".join(value for name, value in passed if name.lower() == "cookie")
        headers = [pair for pair in passed if pair[0].lower() != "cookie"] + ([("Cookie", cookies)] if cookies else [])
        query = parse_qsl(request.url.partition("?")[2])
        keys = [(name, value) for name, value in query if name in self._spec.key_names or secret_names.is_secret(name)]
        self._like = Outgoing("GET", "", headers, secret_query=urlencode(keys))

    async def requestheaders(self, flow: http.HTTPFlow) -> None:
        self._recording.requestheaders(flow)
        if flow.request.stream:  # A body this large is on its way before the `request` hook.
            await self._begin(flow)

    async def request(self, flow: http.HTTPFlow) -> None:
        if not flow.request.stream:
            await self._begin(flow)
        elif flow.id not in self._recording.entries:
            self._recording.entries[flow.id] = Entry(Ticket(0, Purpose.PASSED))

    async def _begin(self, flow: http.HTTPFlow) -> None:
        with self._recording.guarded(flow):
            entry = self._recording.entries[flow.id] = Entry(Ticket(0, Purpose.PASSED))
            url = self._recording.relative_url(flow)
            request = request_of(flow, url) if url else make_request(flow.request.method, flow.request.url, [], b"")
            route = sound_route(self._spec, request) if url else None
            if not route:
                count_unmatched(self._checks.unmatched, request)
            is_judged = route is not None and self._checks.selection.selects(route.operation)
            if self._recording.failure or not url or (not is_judged and request.method in SAFE_METHODS):
                return
            await self._lock.acquire()
            turn = self._turns[flow.id] = _Turn(
                entry, Call(self._spec, route, request) if route and is_judged else None
            )
            try:
                if turn.call and not self._recording.failure:
                    await asyncio.to_thread(self._prepare, turn, turn.call)
            finally:
                turn.watchdog = asyncio.get_running_loop().call_later(
                    self._checks.connection.timeout, self._give_up, flow
                )

    def _prepare(self, turn: _Turn, call: Call) -> None:
        session = self._session
        # Others may write to the service without passing through us, so no earlier read is trusted.
        session.forget()
        self._checks.pending.redactor.learn_from(call.request)
        self._impersonate(call.request)
        session.prepare(call)
        marks = Marks(self._spec.stock_strings)
        creation = Creation.of(call, session.span, marks)
        turn.entry.ticket = Ticket(session.number, Purpose.TEST, creation.annotate if creation else None)
        turn.claim = claim_for(call, creation, marks)
        if turn.claim:
            self._checks.pending.add(turn.claim, call.request)

    def responseheaders(self, flow: http.HTTPFlow) -> None:
        self._recording.responseheaders(flow)
        if flow.response and flow.response.stream and "event-stream" in flow.response.headers.get("content-type", ""):
            self._give_up(flow)

    def _give_up(self, flow: http.HTTPFlow) -> None:
        """A request that does not end must not hold up every other client. It goes on, unjudged."""
        task = asyncio.get_running_loop().create_task(self._end(flow, is_overdue=True))
        self._overdue.add(task)
        task.add_done_callback(self._overdue.discard)

    async def response(self, flow: http.HTTPFlow) -> None:
        await self._end(flow, is_overdue=False)

    error = response

    async def _end(self, flow: http.HTTPFlow, is_overdue: bool) -> None:
        turn = self._turns.pop(flow.id, None)
        if not turn:
            if not is_overdue:
                self._recording.response(flow)
            return
        try:
            if turn.watchdog:
                turn.watchdog.cancel()
            with self._recording.guarded(flow):
                if not self._recording.failure and (turn.call or not is_overdue):
                    self._recording.record(
                        flow, "it was still unanswered, or streaming, when its turn ended" if is_overdue else None
                    )
                if turn.call and turn.entry.exchange:
                    await asyncio.to_thread(self._session.finish, turn.call, turn.entry.exchange)
                    if turn.claim and turn.entry.exchange.response:
                        self._checks.pending.remove(turn.claim)
        finally:
            self._lock.release()

    async def drain(self) -> None:
        """Wait for the step in hand, and let no other begin."""
        await self._lock.acquire()

    def done(self) -> None:
        self._http.close()
