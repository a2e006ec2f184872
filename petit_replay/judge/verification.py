"""Whether a fault would have shown: judging a step again as if its write, or one field of it, had been lost."""

from collections.abc import Callable, Iterator
from typing import Any

from petit_replay.apostl.evaluate import evaluate
from petit_replay.apostl.samples import Uncovered
from petit_replay.apostl.scope import Answer, Scope, State
from petit_replay.apostl.values import ABSENT, is_number
from petit_replay.judge.addresses import subject_of
from petit_replay.judge.call import Call
from petit_replay.judge.evidence import Span
from petit_replay.judge.new_ids import moved_id
from petit_replay.judge.sightings import sight, sight_at
from petit_replay.judge.verdicts import Judgement
from petit_replay.model.envelopes import Place, unwrap, wrap
from petit_replay.model.resources import Kind
from petit_replay.model.things import Thing
from petit_replay.openapi.operations import Operation
from petit_replay.promises.kit.contracts import Clause, Contract

_AFTER_THE_WRITE = (Clause.ENSURES, Clause.INVARIANT)
_DEEPEST_FIELD = 3
_MOST_FIELDS = 200
_TRIES_FOR_A_FIELD = 4

Scoping = Callable[[State, State, Call], Scope]


class _NotFound:
    def code(self) -> int:
        return 404

    def body(self) -> Any:
        return None

    def header(self, name: str) -> Any:
        return ABSENT


class _Consulted:
    """A state that notes whether a formula looked at it. Nothing is under `unmade` unless a read showed it."""

    def __init__(self, span: Span, unmade: str | None = None) -> None:
        self.was_asked = False
        self._span, self._unmade = span, unmade and unmade.partition("?")[0].rstrip("/") + "/"

    def answer(self, url: str) -> Answer:
        self.was_asked = True
        if self._unmade and f"{url.partition('?')[0]}/".startswith(self._unmade) and not self._span.known(url):
            return _NotFound()
        return self._span.answer(url)

    def seen(self, prefix: str, suffix: str) -> list[str]:
        return self._span.seen(prefix, suffix)


def _would_fail(contracts: list[Contract], before: Span, after: _Consulted, call: Call, scoping: Scoping) -> bool:
    """Only a contract that reads the state counts: one about the answer alone is blind to a lost write."""
    scope = scoping(before, after, call)
    for contract in contracts:
        after.was_asked = False
        if evaluate(contract.test, scope) is False and after.was_asked:
            return True
    return False


def _field_places(value: Any, place: Place) -> Iterator[Place]:
    if isinstance(value, dict) and value and len(place) < _DEEPEST_FIELD:
        for name, item in value.items():
            yield from _field_places(item, (*place, name))
    elif place and value is not None:
        yield place


def _another(value: Any) -> Any:
    if isinstance(value, bool):
        return not value
    if is_number(value):
        return abs(value) * 2 + 1
    return {"other": "value"} if isinstance(value, dict) else ["other"] if isinstance(value, list) else f"other-{value}"


class Verifier:
    """Sends nothing, and uses only reads that the step had, so a replay comes to the same result."""

    def __init__(self, scoping: Scoping) -> None:
        self._scoping = scoping
        self._verified: set[Operation] = set()
        self._met: set[Operation] = set()
        self._tries_left: dict[Operation, dict[Place, int]] = {}

    def appraise(self, call: Call, result: Judgement, already_false: set[Contract]) -> None:
        """For a step that was answered with a 2xx."""
        operation = call.operation
        if operation not in self._met:
            result.is_idle = _met_nothing(call, result.before.closed_copy(), result.after.closed_copy())
            if result.is_idle:
                return
            self._met.add(operation)
        if not call.role.writes:
            return
        # One that lacked its reads in the real step would have lacked them had the write been lost.
        checks = [
            (each, truth)
            for each, truth in result.checks
            if each.clause in _AFTER_THE_WRITE and type(truth) in (bool, Uncovered)
        ]
        if operation not in self._verified:
            result.is_verified = _loss_would_show(
                call, result, [each for each, _ in checks if each not in already_false], self._scoping
            )
            if result.is_verified:
                self._verified.add(operation)
        holding = [each for each, truth in checks if truth is True or type(truth) is Uncovered]
        self._try_fields(call, result, [each for each in holding if each.uses_request])

    def _try_fields(self, call: Call, result: Judgement, holding: list[Contract]) -> None:
        """A field is compared if the same reads would fail a request that differed only in that field."""
        tries, envelope = self._tries_left.setdefault(call.operation, {}), call.role.address.sent_at
        places = [
            place for place in _field_places(call.sent_fields(), ()) if tries.get(place, len(tries) < _MOST_FIELDS)
        ]
        if not places:
            return
        after, body, result.fields = _Consulted(result.after.closed_copy()), call.request_body(), {}
        for place in places:
            whole = (*envelope, *place)
            altered = call.sending(wrap(_another(unwrap(body, whole)), whole, body))
            is_compared = result.fields[".".join(place)] = _would_fail(
                holding, result.before, after, altered, self._scoping
            )
            # A step that fails shows nothing about the other contracts' fields, so it uses up no try.
            tries[place] = 0 if is_compared else tries.get(place, _TRIES_FOR_A_FIELD) - (not result.failures)


def _loss_would_show(call: Call, result: Judgement, contracts: list[Contract], scoping: Scoping) -> bool:
    role, subject = call.role, subject_of(call)
    if role.kind is Kind.REPLACE and role.operation.body and subject and not subject.resource.target:
        if sight_at(result.before, subject.url(Kind.READ)).is_absent:
            return False  # That a PUT creates does not show that it would update.
    unmade = subject.url(Kind.READ) if subject and role.kind is Kind.CREATE else None
    if subject and role.kind is not Kind.CREATE and role.id_from:
        moved = Thing.named(subject.resource, subject.texts, moved_id(call))
        unmade = moved.url(Kind.READ) if moved and moved.path != subject.path else None
    return _would_fail(contracts, result.before, _Consulted(result.before, unmade), call, scoping)


def _met_nothing(call: Call, before: Span, after: Span) -> bool:
    """The answer was about something that is not there, as that of a DELETE of an absent id is."""
    if call.role.kind is Kind.CREATE:
        return False
    subject = subject_of(call)
    if not subject or not sight(before, subject).is_absent:
        return False
    return call.role.kind is Kind.DELETE or sight(after, subject).is_absent
