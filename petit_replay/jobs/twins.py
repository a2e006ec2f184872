"""A faulty mock and its healthy twin, in process. Observable is whatever tells them apart."""

import threading
import time
from datetime import UTC, datetime
from typing import NamedTuple

from petit_mock.backend import Backend
from petit_mock.faults import Fault
from petit_mock.messages import Reply

from petit_replay.apostl.values import url_text
from petit_replay.cassette.bodies import make_response
from petit_replay.cassette.format import Exchange
from petit_replay.generate.requests import Outgoing
from petit_replay.model.resources import Kind
from petit_replay.model.things import url_of
from petit_replay.openapi.operations import SAFE_METHODS
from petit_replay.openapi.styles import Pairs
from petit_replay.spec import Spec
from petit_replay.transport.http import Ticket, exchange_for

ORIGIN = "http://localhost"
_READS = (Kind.READ, Kind.READ_PART, Kind.LIST)


def _fixed_time() -> datetime:
    return datetime(2030, 1, 1, tzinfo=UTC)


class Message(NamedTuple):
    method: str
    url: str
    headers: Pairs
    body: bytes


def _is_for(spec: Spec, message: Message, fault: Fault) -> bool:
    route = spec.router.match(message.method, message.url)
    return route is not None and route.operation is fault.operation


class Twins:
    """A transport to the faulty one."""

    def __init__(self, spec: Spec, fault: Fault | None) -> None:
        self.differ = False
        self.messages: list[Message] = []
        self._spec, self._fault = spec, fault
        self._faulty = Backend(spec, [fault] if fault else [], clock=_fixed_time)
        self._healthy = Backend(spec, clock=_fixed_time)
        self._lock = threading.Lock()

    def send(self, request: Outgoing, ticket: Ticket) -> Exchange:
        started = time.time()
        with self._lock:
            reply = self.answer(Message(request.method, request.url, request.headers, request.body))
        return exchange_for(request, ticket, started, make_response(*reply))

    def answer(self, message: Message) -> Reply:
        self.messages.append(message)
        reply = self._ask(self._faulty, message)
        if self._fault and not self.differ:
            may_have_struck = message.method not in SAFE_METHODS and _is_for(self._spec, message, self._fault)
            self.differ = reply != self._ask(self._healthy, message) or bool(
                may_have_struck and self._show_other_data()
            )
        return reply

    def _ask(self, backend: Backend, message: Message) -> Reply:
        method, url, headers, body = message
        return backend.handle(method, self._spec.base_paths[0] + url, headers, body, ORIGIN)

    def _show_other_data(self) -> bool:
        """Whether any read of what is stored would differ, whether or not the tests make it."""
        worlds = (self._faulty.world, self._healthy.world)
        stored = [{table: list(each.store.items(table)) for table in each.store.tables()} for each in worlds]
        if stored[0] == stored[1] and not self._faulty.world.stale:
            return False
        urls = set()
        for world in worlds:
            for resource, places in filter(None, map(world.locate, world.store.tables())):
                for entry in world.members(resource, places):
                    texts = {place: url_text(text) for place, text in entry.inside.items()}
                    urls |= {url_of(role, texts) for role in resource.roles if role.kind in _READS}
        reads = (Message("GET", url, [], b"") for url in urls if url)
        return any(self._ask(self._faulty, each) != self._ask(self._healthy, each) for each in reads)


def strikes(spec: Spec, fault: Fault, messages: list[Message]) -> bool:
    """Whether these requests meet the fault. If those of a healthy run do not, a run against it would be the same."""
    twins = Twins(spec, fault)
    last = max((number for number, each in enumerate(messages, 1) if _is_for(spec, each, fault)), default=0)
    for message in messages[:last]:
        twins.answer(message)
        if twins.differ:
            break
    return twins.differ
