"""Things that only their maker may see, or change. That takes an `owner-ignored` or `writer-unchecked` fault."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext

from petit_mock.faults import FaultKind
from petit_mock.messages import Order, Refusal
from petit_mock.sabotage import Active
from petit_mock.world import Entry, World
from petit_replay import secret_names
from petit_replay.cassette.format import headers_of
from petit_replay.judge.call import Call
from petit_replay.model.reserved import guarded_thing
from petit_replay.model.resources import Resource, Role
from petit_replay.openapi.operations import Operation
from petit_replay.spec import Spec
from petit_replay.text import words

User = frozenset[tuple[str, str]]
_NAMING_WORDS = ("user", "tenant", "account", "cookie")


def private_resource(role: Role) -> Resource | None:
    """The outermost one in its path. What lies under a thing that no user makes is shared."""
    return role.root or role.resource


class Owners:
    def __init__(self, spec: Spec, world: World, faults: dict[Operation, Active]) -> None:
        self._world, self._key_names = world, {name.lower() for name in spec.key_names}
        roles = (spec.model.roles[each] for each, active in faults.items() if FaultKind.OWNER_IGNORED in active)
        self._private = set(map(private_resource, roles)) - {None}
        roles = (spec.model.roles[each] for each, active in faults.items() if FaultKind.WRITER_UNCHECKED in active)
        self._guarded = set(map(guarded_thing, roles)) - {None}
        self._makers: dict[tuple[str, str], User] = {}
        self._user: User = frozenset()

    def _names_a_user(self, header: str) -> bool:
        is_credential = secret_names.is_secret_outside_body(header) or header.lower() in self._key_names
        is_name = any(word in _NAMING_WORDS for word in words(header))
        return (is_credential or is_name) and not secret_names.is_harmless_header(header)

    def _key(self, entry: Entry) -> tuple[str, str]:
        return self._world.table(entry.resource, entry.places), entry.key

    def as_seen_by(self, call: Call) -> AbstractContextManager[None]:
        if self._private or self._guarded:
            self._user = frozenset(pair for pair in headers_of(call.request) if self._names_a_user(pair[0]))
        is_open = not self._private or self._private.isdisjoint((call.role.resource, private_resource(call.role)))
        return nullcontext() if is_open else self._as_seen_by(call)

    @contextmanager
    def _as_seen_by(self, call: Call) -> Iterator[None]:
        """Meanwhile lists leave out what others have made, as they do what a stale list has yet to notice."""
        stale = self._world.stale
        if call.role.lists:
            self._world.stale = {table: dict(records) for table, records in stale.items()}
            for (table, key), maker in self._makers.items():
                if maker != self._user:
                    self._world.stale.setdefault(table, {})[key] = None
        try:
            yield
        finally:
            self._world.stale = stale

    def check(self, order: Order, active: Active) -> None:
        root = order.role.root
        target = self._world.get(root, order.places) if root else order.target
        if target and target.resource in self._private and FaultKind.OWNER_IGNORED not in active:
            if self._makers.get(self._key(target), self._user) != self._user:
                raise Refusal(f"There is no {target.resource.noun} {target.id_text}.", 404, 403)
        if self._guarded and order.target and guarded_thing(order.role) in self._guarded:
            is_anothers = self._makers.get(self._key(order.target), self._user) != self._user
            if is_anothers and FaultKind.WRITER_UNCHECKED not in active:
                raise Refusal(f"That {order.target.resource.noun} is another user's.", 403)

    def note(self, order: Order, written: Entry) -> None:
        if written.resource in self._private | self._guarded and order.role.resource is written.resource:
            maker = self._makers.pop(self._key(order.target), None) if order.target else self._user
            if maker is not None:
                self._makers[self._key(written)] = maker
