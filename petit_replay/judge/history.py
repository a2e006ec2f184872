"""What formulas know of the other request, at a step that has a situation. It goes by exchanges alone."""

from contextlib import suppress
from typing import Any

from petit_replay.apostl.values import ABSENT, Partial, Unknown, UrlText, as_text
from petit_replay.cassette.bodies import bytes_of
from petit_replay.cassette.format import Exchange
from petit_replay.judge.addresses import path_texts, subject_of
from petit_replay.judge.call import Call
from petit_replay.judge.evidence import Span
from petit_replay.judge.sightings import id_of, listed
from petit_replay.judge.versions import sent_version
from petit_replay.model.conflicts import idempotency_key
from petit_replay.model.resources import Kind, Resource
from petit_replay.model.situations import COPY, OTHER_USER, Occasion, Situation
from petit_replay.model.things import url_of
from petit_replay.openapi.operations import Operation
from petit_replay.promises.kit.contracts import new_id_names


def in_judging_order(one: Exchange, other: Exchange) -> tuple[Exchange, Exchange]:
    """A race is one step. It is told as the write that fared worse, unless that was merely refused."""

    def rank(each: Exchange) -> tuple[bool, bool, bool, float]:
        has_failed = (each.status or 0) >= 500 and each.status != 503
        return not has_failed, each.response is not None, not each.succeeded, each.started

    return (one, other) if rank(one) <= rank(other) else (other, one)


def listed_ids(span: Span, call: Call, resource: Resource | None) -> list[UrlText] | None:
    """Those in a list on the call's path. None unless all of it is known."""
    listing = resource.role(Kind.LIST) if resource else None
    members = listed(span, url_of(listing, path_texts(call)))
    if not listing or members is None or isinstance(members, Partial):
        return None
    ids = [UrlText(id_of(member, listing.member_id_at)) for member in members]
    return None if "" in ids else ids


def _copied(call: Call, situation: Situation) -> list[Any]:
    return [(name, as_text(call.sent_fields().get(name))) for name in situation.fields]


class History:
    def __init__(self) -> None:
        self._keyed: dict[Operation, Call] = {}
        """The last create that was accepted with a new idempotency key."""
        self._copies: dict[Operation, int] = {}
        """What the last exact copy was answered."""
        self._namesake: tuple[list[Any], int] | None = None
        self._forbidden: dict[str, list[str]] = {}
        """For the last thing at which the other user was answered 403, the writes that were."""

    def note(self, call: Call) -> None:
        situation = call.situation
        if situation == OTHER_USER and call.response and call.code() == 403 and call.role.writes:
            if thing := subject_of(call):
                self._forbidden = {thing.path: [*self._forbidden.get(thing.path, ()), call.operation.label]}
        elif call.role.kind is Kind.CREATE:  # It may be given the id of one that has gone.
            self._forbidden = {}
        if call.role.kind is not Kind.CREATE or not call.response:
            return
        if situation == COPY:
            self._copies[call.operation] = call.code()
        elif situation and situation.kind in (Occasion.NAMESAKE, Occasion.INVALID):
            self._namesake = (_copied(call, situation), call.code())
        elif not situation and call.code() < 300 and idempotency_key(call.role):
            self._keyed[call.operation] = call

    def value(self, call: Call, situation: Situation, before: Span) -> Any:
        match situation.kind:
            case Occasion.DUPLICATE:
                return True
            case Occasion.NAMESAKE | Occasion.INVALID:
                is_same = self._namesake and self._namesake[0] == _copied(call, situation)
                code = self._namesake[1] if self._namesake and is_same else None
                return {"fields": list(situation.fields), "create_code": code}
            case Occasion.STALE:
                return sent_version(call)
            case Occasion.REPEAT:
                return self._first_try(call)
            case Occasion.RACE:
                return self._rival(call)
            case Occasion.OTHER_USER:
                theirs, thing = before.of_other_user(), subject_of(call)
                return {
                    "listed": listed_ids(theirs, call, call.role.resource),
                    "roots": listed_ids(theirs, call, call.role.root),
                    "forbidden": self._forbidden.get(thing.path if thing else "", []),
                }

    def _first_try(self, call: Call) -> dict[str, Any] | None:
        first, key = self._keyed.get(call.operation), idempotency_key(call.role)
        if not first or not key or first.argument(key) is ABSENT or first.argument(key) != call.argument(key):
            return None
        identity = None
        with suppress(Unknown):
            identity = next(map(first.value, new_id_names(call.role)), None)
        return {"code": first.code(), "id": identity}

    def _rival(self, call: Call) -> dict[str, Any] | None:
        if not (rival := call.rival):
            return None
        other = Call(call.spec, call.route, rival.request)
        is_same = rival.request.url == call.request.url and bytes_of(rival.request) == bytes_of(call.request)
        return {
            "code": rival.status,
            "sent": other.sent_fields(),
            "is_copy": is_same,
            "copy_code": self._copies.get(call.operation),
        }
