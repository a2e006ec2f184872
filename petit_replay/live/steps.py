"""Sending one step: the reads around it, its verdict, and the record of what it created."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, replace

from petit_replay.cassette.bodies import make_request
from petit_replay.cassette.format import Exchange, Purpose, header_of
from petit_replay.check.addresses import written_url
from petit_replay.check.call import Call
from petit_replay.check.judge import Judge
from petit_replay.check.ledger import Ledger, PendingClaims
from petit_replay.check.ownership import Claim, Creation, claim_for, find_claimed
from petit_replay.check.session import Session
from petit_replay.check.timeline import sound_route
from petit_replay.check.verdicts import Judgement
from petit_replay.errors import PetitError, ServiceError
from petit_replay.generate.requests import Outgoing
from petit_replay.live.cleanup import Cleaner
from petit_replay.live.client import Client
from petit_replay.live.credentials import set_header
from petit_replay.live.wire import Ticket


class Unavailable(Exception):
    """A test cannot be set up. The message says why, for the summary."""


class Interrupted(PetitError):
    """Raised between steps, so that each request that was sent is also judged and can be undone."""


@dataclass
class Sent:
    call: Call
    exchange: Exchange
    judgement: Judgement
    created_id: str | None


class Stepper:
    def __init__(
        self,
        judge: Judge,
        client: Client,
        emit: Callable[[Judgement], None],
        pending: PendingClaims,
        stop: threading.Event | None = None,
    ) -> None:
        self.spec = judge.spec
        self.client = client
        self.session = Session(judge, client.base_url, client.probe, emit, client.connection.settle)
        self.ledger = Ledger()
        self.cleaner = Cleaner(client, judge.spec, self.ledger, pending)
        self.cleaner.on_delete = self.session.forget
        self.cleaner.on_read = lambda exchange: self.session.span.add_tested(exchange)
        self._pending = pending
        self._stop = stop or threading.Event()
        client.observers.append(self.ledger.note)

    def call(self, request: Outgoing) -> Call:
        recorded = make_request(request.method, request.url, request.headers, request.body)
        if not (route := sound_route(self.spec, recorded)):
            raise Unavailable(f"{request.method} {request.url} matches no operation")
        return Call(self.spec, route, recorded)

    def send(self, request: Outgoing, purpose: Purpose) -> Sent:
        if self._stop.is_set():
            raise Interrupted("interrupted before the tests were done.")
        session = self.session
        # Judged with the headers that will really be sent, since a contract may name one that the user sets.
        call = self.call(self.client.dressed(request))
        session.prepare(call)
        request = self._with_etag(request, call)
        creation = Creation.of(call, session.span, self.ledger.holds_parent_of(request.url))
        claim = claim_for(call, creation)
        if claim:
            self._pending.redactor.learn_from(call.request)
            self._pending.add(claim)
        try:
            exchange = self.client.send(
                request, Ticket(session.number, purpose, creation.annotate if creation else None)
            )
        except ServiceError:
            if claim and not self.client.has_answered:
                self._pending.remove(claim)
            raise
        judgement = session.finish(call, exchange)
        if claim:
            self._close(claim, exchange)
        return Sent(call.answered(exchange.response), exchange, judgement, creation.created_id if creation else None)

    def _with_etag(self, request: Outgoing, call: Call) -> Outgoing:
        """An operation that requires `If-Match` gets the tag that was just read."""
        if not any(each.required and each.name.lower() == "if-match" for each in call.operation.located("header")):
            return request
        reading = self.session.span.known(written_url(call) or "")
        etag = header_of(reading.response, "etag") if reading and reading.status < 300 else None
        request = replace(request, headers=list(request.headers))
        set_header(request.headers, "If-Match", etag or "*")
        return request

    def _close(self, claim: Claim, exchange: Exchange) -> None:
        """A faulty service may store what it refuses, or not say where it put it."""
        if not exchange.response:
            return
        url = None if exchange.created else find_claimed(claim, self.session.span)
        # After a 409 the resource may be another client's, made between our read and our write.
        if url and not (exchange.status == 409 and url == claim.url):
            self.ledger.add(url, claim.marks)
        if exchange.created or url or claim.is_decidable or not exchange.succeeded:
            self._pending.remove(claim)
