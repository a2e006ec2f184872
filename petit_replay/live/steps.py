"""Sending one step: the reads around it, its verdict, and the record of what it created."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, replace

from petit_replay.cassette.bodies import make_request
from petit_replay.cassette.format import Exchange, Purpose, header_of
from petit_replay.errors import PetitError, ServiceError, Unavailable
from petit_replay.generate.requests import Outgoing
from petit_replay.judge.addresses import path_texts, subject_of, things_in_path, things_referred_to, written_url
from petit_replay.judge.call import Call
from petit_replay.judge.judge import Judge
from petit_replay.judge.session import Session
from petit_replay.judge.timeline import sound_route
from petit_replay.judge.verdicts import Judgement
from petit_replay.model.facts import Annotations
from petit_replay.model.things import Thing
from petit_replay.safety.cleanup import Cleaner
from petit_replay.safety.safeguards import Safeguards
from petit_replay.safety.witnesses import Watch
from petit_replay.safety.writes import Write
from petit_replay.transport.client import Client
from petit_replay.transport.credentials import set_header
from petit_replay.transport.http import Ticket


class Interrupted(PetitError):
    """Raised between steps, so that each request that was sent is also judged and can be undone."""


@dataclass
class Sent:
    call: Call
    exchange: Exchange
    judgement: Judgement
    created: Thing | None = None
    moved: Thing | None = None
    write: Write | None = None


class Stepper:
    def __init__(
        self,
        judge: Judge,
        client: Client,
        emit: Callable[[Judgement], None],
        safeguards: Safeguards,
        stop: threading.Event | None = None,
    ) -> None:
        self.spec = judge.spec
        self.client = client
        self.session = Session(judge, client.base_url, client.probe, emit, client.connection.settle)
        self.ledger, self.guard = safeguards.ledger, safeguards.guard
        self.cleaner = Cleaner(client, judge.spec, judge.selection, safeguards)
        self._census, self._witnesses, self._tripwire = safeguards.census, safeguards.witnesses, safeguards.tripwire
        self._safeguards, self.emit = safeguards, emit
        self._stop = stop or threading.Event()
        client.observers += [self.ledger.marks.note, self.session.note]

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
        if call.role.writes and not self.guard.rules_out(call):
            self._census.begin(self.cleaner.fresh_span())
        self.guard.check(call, session.span)
        session.prepare(call)
        request = self._with_etag(request, call)
        if call.role.writes:
            return self._write(request, call, purpose)
        exchange = self.client.send(request, Ticket(session.number, purpose))
        return Sent(call.answered(exchange.response), exchange, session.finish(call, exchange))

    def _write(self, request: Outgoing, call: Call, purpose: Purpose) -> Sent:
        session = self.session
        watch, write = self._watch(call), Write(call, self.ledger, self._tripwire, session.span)
        try:
            exchange = self.client.send(request, Ticket(session.number, purpose, write.annotate))
        except (ServiceError, KeyboardInterrupt):
            if self.client.was_reached:
                write.unanswered()
            else:
                write.withdraw()
            raise
        judgement = session.finish(call, exchange)
        # First, since a harmful write puts the run's marks on other people's rows.
        self._tripwire.check(watch, judgement.number, session.span, self.cleaner.fresh_span)
        created = write.conclude(exchange, session.span)
        self.guard.note(call, exchange, session.span)
        return Sent(call.answered(exchange.response, session.span), exchange, judgement, created, write.moved, write)

    def learn(self, confirmed: Annotations) -> None:
        self.spec.learn(confirmed)
        self._safeguards.relearn(self.spec)
        self.session.span.parse_again()

    def _watch(self, call: Call) -> Watch:
        role, in_path = call.role, things_in_path(call)
        resource = role.resource or (in_path[-1].resource if in_path else None)
        place = Thing(resource, path_texts(call)) if resource else None
        subject = subject_of(call)
        end = Thing.named(subject.resource.target, {}, subject.id) if subject and subject.resource.target else None
        named = [*in_path, *things_referred_to(call), *([end] if end else [])]
        return self._witnesses.watch(role, call.sent_fields(), place, named, self.session.span)

    def _with_etag(self, request: Outgoing, call: Call) -> Outgoing:
        """An operation that requires `If-Match` gets the tag that was just read."""
        if not any(each.required and each.name.lower() == "if-match" for each in call.operation.located("header")):
            return request
        reading = self.session.span.known(written_url(call) or "")
        etag = header_of(reading.response, "etag") if reading and reading.status < 300 else None
        request = replace(request, headers=list(request.headers))
        set_header(request.headers, "If-Match", etag or "*")
        return request
