"""Sending one step: the reads around it, its verdict, and the record of what it created."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from math import inf

from petit_replay.cassette.bodies import make_request
from petit_replay.cassette.format import Exchange, Purpose
from petit_replay.errors import PetitError, ServiceError, Unavailable
from petit_replay.generate.requests import Outgoing
from petit_replay.judge.addresses import path_texts, subject_of, things_in_path, things_referred_to
from petit_replay.judge.call import Call
from petit_replay.judge.evidence import Span
from petit_replay.judge.hindsight import Hindsight
from petit_replay.judge.history import in_judging_order
from petit_replay.judge.judge import Judge
from petit_replay.judge.session import Session
from petit_replay.judge.timeline import sound_route
from petit_replay.judge.verdicts import Judgement, Verdict
from petit_replay.live.other_user import OtherUser
from petit_replay.live.versions import LastUpdate, with_required_version
from petit_replay.model.facts import Annotations
from petit_replay.model.resources import UPDATES, Kind, Role
from petit_replay.model.situations import OTHER_USER, RACE, STALE, Occasion, Situation
from petit_replay.model.things import Thing
from petit_replay.safety.cleanup import Cleaner
from petit_replay.safety.safeguards import Safeguards
from petit_replay.safety.twins import count_twins
from petit_replay.safety.witnesses import Watch
from petit_replay.safety.writes import Write
from petit_replay.transport.client import Client
from petit_replay.transport.http import Ticket


class Interrupted(PetitError):
    """Raised between steps, so that each request that was sent is also judged and can be undone."""


class OutOfTime(Interrupted):
    pass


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
        beside: "Stepper | None" = None,
    ) -> None:
        """`beside` is the run's first, if this is a worker's."""
        self.deadline: float = beside.deadline if beside else inf
        self.spec = judge.spec
        self.client = client
        numbers, leftovers = (beside.session.numbers, beside.cleaner.leftovers) if beside else (None, None)
        together = client.probe_together if client.can_read_together else None
        self.session: Session = Session(
            judge, client.base_url, client.probe, emit, client.connection.settle, together, client.turns.pause, numbers
        )
        self.ledger, self.guard = safeguards.ledger, safeguards.guard
        self.cleaner: Cleaner = Cleaner(client, judge.spec, judge.selection, safeguards, leftovers)
        self._census, self._witnesses, self._tripwire = safeguards.census, safeguards.witnesses, safeguards.tripwire
        self.safeguards, self.emit = safeguards, emit
        self.other_user, self._last_update = OtherUser(client, self.session, self.ledger), LastUpdate()
        self._stop = stop or threading.Event()
        client.observers += [self.ledger.marks.note, safeguards.other_clients.note, self.session.note]

    def for_worker(self, lane: int, hindsight: Hindsight, emit: Callable[[Judgement], None]) -> "Stepper":
        judge = self.session.judge.for_worker(hindsight)
        return Stepper(judge, self.client.in_lane(lane), emit, self.safeguards, self._stop, self)

    def call_off(self) -> None:
        self._stop.set()

    def check_stop(self) -> None:
        if self._stop.is_set():
            raise Interrupted("interrupted before the tests were done.")
        if time.monotonic() > self.deadline:
            raise OutOfTime

    def call(self, request: Outgoing, situation: Situation | None = None) -> Call:
        recorded = make_request(request.method, request.url, request.headers, request.body)
        if not (route := sound_route(self.spec, recorded)):
            raise Unavailable(f"{request.method} {request.url} matches no operation")
        call = Call(self.spec, route, recorded)
        call.situation = situation
        return call

    def may_send(self, occasion: Occasion) -> bool:
        if occasion is Occasion.RACE:
            return self.session.judge.selection.allows("races")
        return occasion is not Occasion.OTHER_USER or bool(self.client.connection.other_user)

    def send(self, request: Outgoing, purpose: Purpose, situation: Situation | None = None) -> Sent:
        session = self.session
        request, call = self._prepared(request, situation)
        if call.role.writes:
            return self._write([(request, call)], purpose)[0]
        exchange = self.client.send(request, Ticket(session.number, purpose, situation=situation))
        return Sent(call.answered(exchange.response), exchange, session.finish(call, exchange))

    def race(self, one: Outgoing, other: Outgoing, purpose: Purpose) -> list[Sent]:
        """Two writes at the same moment. They are one step, with one verdict."""
        if not self.may_send(Occasion.RACE):
            raise Unavailable("it is a race; give --allow races")
        return self._write([self._prepared(one, RACE), self._prepared(other, RACE)], purpose)

    def _prepared(self, request: Outgoing, situation: Situation | None) -> tuple[Outgoing, Call]:
        self.check_stop()
        session = self.session
        # Judged with the headers that will really be sent, since a contract may name one that the user sets.
        call = self.call(self.client.dressed(request, situation), situation)
        if call.role.writes and not self.guard.rules_out(call):
            self.take_census()
        self.guard.check(call, session.span)
        if situation == OTHER_USER:
            self.other_user.check(call)
        session.prepare(call)
        versioned = self._last_update.outdated if situation == STALE else with_required_version
        if (changed := versioned(request, call, session.span)) is not request:
            call = self.call(self.client.dressed(changed, situation), situation)
        return changed, call

    def take_census(self) -> None:
        def take(listing: Role) -> None:
            self.check_stop()
            self._census.baseline(listing, {}, self.cleaner.fresh_span())

        if lists := self._census.lists_to_take():
            self.client.for_each(lists, take)

    def _write(self, prepared: list[tuple[Outgoing, Call]], purpose: Purpose) -> list[Sent]:
        session, before, calls = self.session, self.session.span, [call for _, call in prepared]
        watches = [self._watch(call) for call in calls]
        writes = [Write(call, self.ledger, self._tripwire, before) for call in calls]
        tickets = [Ticket(session.number, purpose, each.annotate, calls[0].situation) for each in writes]
        exchanges = self._exchanges([request for request, _ in prepared], tickets, writes)
        judgement = self._judged(calls, exchanges)
        # First, since a harmful write puts the run's marks on other people's rows.
        for watch, exchange in zip(watches, exchanges, strict=True):
            if watch is watches[0] or not self._tripwire.objection(calls[0].operation):
                self._tripwire.check(watch, exchange, session.span, self.cleaner.fresh_span)
        created = {}
        # A refused racer finds the winner's thing by their common marks, so the winner has the last word.
        for call, write, exchange in sorted(
            zip(calls, writes, exchanges, strict=True), key=lambda each: each[2].succeeded
        ):
            created[write] = write.conclude(exchange, session.span)
            self.guard.note(call, exchange, session.span)
        sent = [
            Sent(
                call.answered(exchange.response, session.span), exchange, judgement, created[write], write.moved, write
            )
            for call, write, exchange in zip(calls, writes, exchanges, strict=True)
        ]
        if sent[0].exchange.succeeded:
            self._after_success(sent[0], before)
        elif sent[0].exchange.status == 403 and calls[0].situation == OTHER_USER:
            self.other_user.note_forbidden()
        return sent

    def _exchanges(self, requests: list[Outgoing], tickets: list[Ticket], writes: list[Write]) -> list[Exchange]:
        try:
            if len(requests) > 1:
                return self.client.race(list(zip(requests, tickets, strict=True)))
            return [self.client.send(requests[0], tickets[0])]
        except (ServiceError, KeyboardInterrupt):
            for write in writes:
                if self.client.was_reached:
                    write.unanswered()
                else:
                    write.withdraw()
            raise

    def _judged(self, calls: list[Call], exchanges: list[Exchange]) -> Judgement:
        if len(calls) == 1:
            return self.session.finish(calls[0], exchanges[0])
        exchange, rival = in_judging_order(*exchanges)
        call = calls[0 if exchange is exchanges[0] else 1].answered(None)
        call.rival = rival
        return self.session.finish(call, exchange)

    def _after_success(self, sent: Sent, before: Span) -> None:
        call, has_failed = sent.call, sent.judgement.verdict is Verdict.NOT_OK
        if call.role.kind in UPDATES:
            self._last_update.note(call, before, sent.moved)
            if call.situation == OTHER_USER and not has_failed:
                self.other_user.undo(call)
        if call.situation and call.situation != OTHER_USER and call.role.kind is not Kind.DELETE:
            count_twins(call, self.ledger, self.session.span)

    def learn(self, confirmed: Annotations) -> None:
        self.spec.learn(confirmed)
        self.safeguards.relearn(self.spec)
        self.session.span.parse_again()

    def _watch(self, call: Call) -> Watch:
        role, in_path = call.role, things_in_path(call)
        resource = role.resource or (in_path[-1].resource if in_path else None)
        place = Thing(resource, path_texts(call)) if resource else None
        subject = subject_of(call)
        end = Thing.named(subject.resource.target, {}, subject.id) if subject and subject.resource.target else None
        named = [*in_path, *things_referred_to(call), *([end] if end else [])]
        return self._witnesses.watch(role, call.sent_fields(), place, named, self.session.span)
