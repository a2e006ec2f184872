"""Versions, idempotency keys and unique values, where the document offers them."""

from functools import lru_cache
from hashlib import sha256
from typing import Any, NamedTuple

import msgspec

from petit_mock.faults import FaultKind
from petit_mock.filler import matches
from petit_mock.messages import Order, Refusal, Result
from petit_mock.sabotage import Active
from petit_mock.world import Entry, World
from petit_replay.apostl.values import ABSENT, as_text
from petit_replay.cassette.bodies import bytes_of
from petit_replay.judge.call import Call
from petit_replay.judge.versions import sent_version
from petit_replay.model.conflicts import described_as_unique, idempotency_key, version_of
from petit_replay.model.envelopes import Place, value_at, wrap
from petit_replay.model.resources import UPDATES, Kind, Resource
from petit_replay.openapi.operations import Operation

_REMEMBERED = 10_000


@lru_cache(maxsize=4096)
def _version_places(resource: Resource) -> set[Place]:
    """The empty one stands for the `ETag` header."""
    return {version.place for version in map(version_of, resource.roles) if version}


def _digest(value: Any) -> str:
    return sha256(msgspec.json.encode(value, order="sorted")).hexdigest()[:16]


def _etag(entry: Entry) -> str:
    return f'"{_digest(dict(entry.record))}"'


def _successors(old: Any) -> list[Any]:
    text = as_text(old)
    number = int(text) + 1 if text.isascii() and text.isdecimal() and len(text) < 19 else 1
    return [number, str(number)] if old is None or number > 1 or text == "0" else [_digest(old), number]


def _remember(memory: dict[Any, Any], key: Any, value: Any) -> None:
    memory[key] = value
    if len(memory) > _REMEMBERED:
        del memory[next(iter(memory))]


class Versions:
    def __init__(self, world: World) -> None:
        self._world = world

    def tagged(self, result: Result, entry: Entry) -> Result:
        if _version_places(entry.resource) & {()}:
            result.headers.append(("ETag", _etag(entry)))
        return result

    def check(self, call: Call, order: Order, active: Active) -> None:
        version, target = version_of(order.role), order.target
        if not version or not target or FaultKind.STALE_WRITE_ACCEPTED in active:
            return
        sent = as_text(sent_version(call))
        current = as_text(value_at(target.record, version.place)) if version.place else _etag(target)
        if version.parameter and version.parameter.location == "header":
            if sent and {"*", current.strip('"')}.isdisjoint(tag.strip().strip('"') for tag in sent.split(",")):
                raise Refusal("That ETag is not the current one.", 412, 409)
        elif sent and current and sent != current:
            raise Refusal(f"That {version.place[-1]} is not the current one.", 409, 412)

    def advance(self, order: Order, entry: Entry) -> Entry:
        """Each update gives a new version. A create keeps one that it was sent."""
        record, resource = entry.record, entry.resource
        for place in filter(None, _version_places(resource)) if order.role.kind in (Kind.CREATE, *UPDATES) else ():
            old = value_at((order.target or entry).record, place)
            if order.target or old is None:
                new = next((each for each in _successors(old) if matches(resource.schema.at(place), each)), old)
                record = record if new is None else wrap(new, place, dict(record))
        if record is not entry.record:
            self._world.put(entry := entry._replace(record=record))
        return entry


class _FirstTry(NamedTuple):
    body: bytes
    made: Entry
    result: Result


class Keys:
    """A key is remembered for as long as what it made is there."""

    def __init__(self, world: World) -> None:
        self._world = world
        self._first_tries: dict[tuple[Operation, str, str], _FirstTry] = {}

    @staticmethod
    def _key(call: Call) -> tuple[Operation, str, str] | None:
        parameter = idempotency_key(call.role)
        value = call.argument(parameter) if parameter else ABSENT
        return None if value is ABSENT else (call.operation, call.request.url.partition("?")[0], as_text(value))

    def repeated(self, call: Call, active: Active) -> Result | None:
        key = self._key(call) if FaultKind.KEY_IGNORED not in active else None
        first = self._first_tries.get(key) if key else None
        if not first or not self._world.get(first.made.resource, first.made.places, first.made.key):
            return None
        if first.body != bytes_of(call.request):
            raise Refusal("That idempotency key was used with another body.", 422, 409, 400)
        return first.result

    def remember(self, call: Call, made: Entry, result: Result) -> None:
        if key := self._key(call):
            _remember(self._first_tries, key, _FirstTry(bytes_of(call.request), made, result))


def check_described_unique(order: Order, world: World) -> None:
    role, resource = order.role, order.role.resource
    if not resource or role.kind not in (Kind.CREATE, *UPDATES):
        return
    own = order.target.key if order.target else None
    for name in (name for creator in resource.creators for name in described_as_unique(creator)):
        others = (each for each in world.members(resource, order.places) if each.key != own)
        if (value := order.fields.get(name)) and any(each.record.get(name) == value for each in others):
            raise Refusal(f"That {name} is taken.", 409, place=("body", *role.address.sent_at, name))
