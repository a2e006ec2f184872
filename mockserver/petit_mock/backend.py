"""The mock itself: one request in, one reply out, each write atomic with its checks."""

import threading
from collections.abc import Callable, Iterable
from contextlib import suppress

from petit_mock import intake, obedience, sabotage, upkeep
from petit_mock.canned import example_ids
from petit_mock.conflicts import Keys, Versions, check_described_unique
from petit_mock.effects import perform_with_effects
from petit_mock.encoding import Encoder
from petit_mock.faults import Fault, FaultKind
from petit_mock.filler import Clock, Filler, matches, now
from petit_mock.homes import Homes
from petit_mock.identity import as_declared, id_in
from petit_mock.links import Links
from petit_mock.messages import Order, Refusal, Reply, Result
from petit_mock.overlaps import Overlaps
from petit_mock.owners import Owners
from petit_mock.preferences import Wishes
from petit_mock.responses import Responses
from petit_mock.sabotage import Active
from petit_mock.store import Change
from petit_mock.world import Entry, World
from petit_mock.writes import Writes
from petit_replay.apostl.values import Unknown, as_text
from petit_replay.cassette.bodies import decompressed, make_request
from petit_replay.cassette.format import Request
from petit_replay.errors import OutputError
from petit_replay.judge.call import Call
from petit_replay.judge.locate import under_base
from petit_replay.judge.new_ids import id_from
from petit_replay.judge.timeline import sound_route
from petit_replay.model.discovery import field_named
from petit_replay.model.envelopes import unwrap
from petit_replay.model.resources import Kind, Resource
from petit_replay.openapi.operations import Operation
from petit_replay.openapi.styles import Pairs
from petit_replay.promises.kit.contracts import Contracts
from petit_replay.spec import Spec

_STARTER_RECORDS = 3


def _has_no_known_id(resource: Resource) -> bool:
    """Nothing creates it, lists it or gives an example of its id."""
    is_shown = any(role.lists for role in resource.roles) or example_ids(resource)
    return bool(resource.item) and "{" not in resource.collection and not resource.creators and not is_shown


class Backend:
    def __init__(
        self,
        spec: Spec,
        faults: Iterable[Fault] = (),
        clock: Clock = now,
        lenient: bool = False,
        start: Callable[["Backend"], bool] | None = None,
        supplies: bool = True,
    ) -> None:
        """`start` puts in the first data, and says whether there was any.

        Without `supplies`, a thing that no client can find an id for is absent.
        """
        self.spec, self._lenient = spec, lenient
        self.world = World(spec.model)
        self.on_failure: Callable[[OutputError], None] = lambda error: None
        self.on_commit: Callable[[list[Change]], None] | None = None
        self._filler = Filler(clock)
        links = Links(spec)
        self.writes = Writes(self.world, self._filler, links)
        self._homes = Homes(self.world, self.writes, self._filler)
        self._encoder = Encoder(self._filler, links)
        self._responses = Responses(self.world, self._filler)
        self._requires = {
            operation: Contracts(role, spec.written[operation]).requires for operation, role in spec.model.roles.items()
        }
        self._versions, self._keys, self._overlaps = Versions(self.world), Keys(self.world), Overlaps()
        self._written: Entry | None = None
        """What the request in hand has created or changed."""
        self._lock = threading.Lock()
        self.set_faults(faults)
        self._asked_for: dict[Resource, set[str]] = {
            each: set() for each in spec.model.resources if supplies and _has_no_known_id(each)
        }
        self._start(is_new=not (start(self) if start else self.world.store.tables()))

    def set_faults(self, faults: Iterable[Fault]) -> None:
        """In place of those before. The data stays."""
        with self._lock:
            self._faults: dict[Operation, Active] = {}
            self._stale_lists: set[Resource | None] = set()
            for fault in faults:
                role = self.spec.model.roles[fault.operation]
                self._faults.setdefault(fault.operation, {})[fault.kind] = fault
                if fault.kind is FaultKind.STALE_LIST and not role.writes:
                    self._stale_lists.add(role.resource)
            self._owners = Owners(self.spec, self.world, self._faults)
            self.world.stale.clear()

    def _start(self, is_new: bool) -> None:
        store = self.world.store
        for table in store.tables():
            if located := self.world.locate(table):
                for key, _ in store.items(table):
                    self._filler.note_id(located[0], id_in(located[0], key))
        for resource in self.spec.model.resources if is_new else ():
            # What can be changed but not created would otherwise answer 404 for ever.
            if not resource.creators and "{" not in resource.collection and not self.world.is_static(resource, {}):
                for identity in [*example_ids(resource), *[None] * _STARTER_RECORDS][:_STARTER_RECORDS]:
                    self.writes.create(resource, {}, {}, identity=identity)
        store.commit()

    def handle(self, method: str, target: str, headers: Pairs, body: bytes, origin: str = "") -> Reply:
        """`target` is the raw path and query; `origin` is how the client reached us."""
        spec = self.spec
        url, is_match = under_base(spec, method, target, spec.base_paths)
        if not is_match and method == "HEAD":
            return self.handle("GET", target, headers, body, origin)
        route = spec.router.match(method, url) if url else None
        if not url or not route or route.operation.flaw:
            return self._encoder.encode(None, self._unrouted(url, route.operation if route else None))
        call = Call(spec, route, make_request(method, url, headers, decompressed(headers, body) if body else body))
        base_url, wishes = origin + target.removesuffix(url), Wishes.of(headers)
        with self._lock:
            try:
                active = self._overlaps.begin(call.operation, self._faults.get(call.operation, {}))
                with self._owners.as_seen_by(call):
                    result = wishes.granted(call.operation, self._filler) or self._answer(call, base_url, active)
                if self._lenient:
                    self._save()
            except Refusal as refusal:
                result = self._responses.of_refusal(call.operation, refusal)
            except OutputError as error:
                self.on_failure(error)
                result = self._responses.of_refusal(call.operation, Refusal(str(error), 507))
            finally:
                self.world.store.rollback()
            return self._encoder.encode(call.operation.response(result.status), result, base_url, wishes.accept)

    def refuse(self, operation: Operation | None, refusal: Refusal) -> Reply:
        result = self._responses.of_refusal(operation, refusal)
        return self._encoder.encode(operation.response(result.status) if operation else None, result)

    def _unrouted(self, url: str | None, flawed: Operation | None) -> Result:
        if flawed:
            return self._responses.of_refusal(
                None, Refusal(f"The mock cannot serve {flawed.label}: {flawed.flaw}", 400)
            )
        if allowed := self.spec.router.methods(url) if url else []:
            result = self._responses.of_refusal(None, Refusal(f"This path takes {', '.join(allowed)}.", 405))
            result.headers.append(("Allow", ", ".join(allowed)))
            return result
        hint = "" if url else f" The base path is {self.spec.base_paths[0]}."
        return self._responses.of_refusal(None, Refusal(f"The document has no such path.{hint}", 404))

    def read(self, url: str) -> Result:
        """A GET as contracts see it: healthy, unpaged, and itself under no contract."""
        request = Request(method="GET", url=url)
        if not (route := sound_route(self.spec, request)):
            return Result(404)
        call = Call(self.spec, route, request)
        order = Order(call.role, url, "", intake.read_places(call))
        try:
            intake.resolve(order, call, self.world, self._filler)
            return self._read(order, for_client=False)
        except Refusal as refusal:
            return self._responses.of_refusal(call.operation, refusal)

    def _answer(self, call: Call, base_url: str, active: Active) -> Result:
        if FaultKind.SERVER_ERROR in active:
            raise Refusal("A seeded fault.", 500)
        role = call.role
        order = Order(role, call.request.url, base_url, intake.read_places(call), merges=call.operation.method != "PUT")
        self._supply(order)
        is_careless = FaultKind.PRECONDITION_IGNORED in active
        if FaultKind.PARENT_IGNORED in active:
            sabotage.find_under_any_parent(order, self.world)
        try:
            if not order.target:
                intake.resolve(order, call, self.world, self._filler, self.writes.supply if self._lenient else None)
        except Refusal:
            if not is_careless and FaultKind.ABSENT_PARENT_ACCEPTED not in active:
                raise
        order.is_json_patch = role.writes and intake.sends_json_patch(call)
        takes_anything = FaultKind.INVALID_ACCEPTED in active and call.request.json
        order.body = call.request_body() if takes_anything else intake.validate(call, order)
        order.sent = unwrap(order.body, role.address.sent_at)
        if role.id_from and (role.names_its_thing or role.id_from.is_sent):
            with suppress(Unknown):
                order.asked_id = id_from(call, role.id_from)
        elif not role.id_from and role.writes:
            order.asked_id = intake.new_name(order)
        if role.kind is Kind.CREATE and role.resource and (entrance := self.world.entrances.get(role.resource)):
            order = self._homes.at_home(order, entrance)
        if role.address.is_in_body and role.resource:
            order.target = self.world.find(role.resource, order.places, as_text(order.sent_id))
            if not order.target:
                raise Refusal(f"There is no such {role.resource.noun}.", 404)
        self._owners.check(order, active)
        if first_answer := self._keys.repeated(call, active):
            return first_answer
        self._versions.check(call, order, active)
        order = self._overlaps.bend(order, active)
        try:
            if not is_careless:
                self._admit(call, order, active)
        except Refusal:
            if FaultKind.REFUSED_BUT_STORED in active:
                self.writes.perform(order)
                self._commit(order, active)
            raise
        order = sabotage.bend(order, active, self.world) if active else order
        self._written = None
        result = self._write(call, order, active) if role.writes else self._read(order, for_client=True)
        if self._written and not order.target:
            self._keys.remember(call, self._written, result)
        if self._written:
            self._owners.note(order, self._written)
        if FaultKind.NULL_BODY in active:
            result.value = None
        return result

    def _supply(self, order: Order) -> None:
        """What no client can find an id for is there under any, until it is deleted."""
        for name, (resource, field) in order.role.sources.items():
            text, asked_for = order.places[order.role.places[name]], self._asked_for.get(resource)
            if asked_for is None or field or text in asked_for or self.world.is_static(resource, {}):
                continue
            asked_for.add(text)
            identity = as_declared(resource, resource.id_at, text)
            if not self.world.find(resource, {}, text) and matches(resource.id_schema, identity):
                self.writes.create(resource, order.places, {}, identity=identity)
                self._save()

    def _admit(self, call: Call, order: Order, active: Active) -> None:
        if self._requires[call.operation]:
            obedience.require(self._requires[call.operation], self.read, call)
        if order.role.writes:
            if FaultKind.REFERENCE_IGNORED not in active:
                intake.check_references(order, self.world)
            if FaultKind.DUPLICATE_ACCEPTED not in active:
                intake.check_identity(order, self.world)
                check_described_unique(order, self.world)

    def _read(self, order: Order, for_client: bool) -> Result:
        role, resource = order.role, order.role.resource
        if order.target and role.kind in (Kind.READ, Kind.READ_PART):
            return self._versions.tagged(self._responses.of_entry(order, order.target), order.target)
        if not resource and role.lists and (found := self._responses.of_id_as_list(order)):
            return found
        if resource and role.kind in (Kind.LIST, Kind.SEARCH) and not self.world.is_static(resource, order.places):
            entrance = self.world.entrances.get(resource)
            rows = self._homes.made_at(order, resource, entrance) if entrance else self._named(order, resource)
            return self._responses.of_list(order, resource, for_client, rows)
        return self._responses.canned(order, for_client)

    def _named(self, order: Order, resource: Resource) -> list[Entry] | None:
        """Where a list's path ends in a parameter that is named like a field, the members with that value."""
        name, place = next(reversed(order.role.places.items()), ("", ""))
        if place != order.role.shape or not (field := field_named(name, resource.schema.properties)):
            return None
        members = self.world.members(resource, order.places)
        return [each for each in members if as_text(each.record.get(field)) == order.places[place]]

    def _write(self, call: Call, order: Order, active: Active) -> Result:
        store, target = self.world.store, order.target
        other = sabotage.neighbour(self.world, target) if target and FaultKind.NEIGHBOUR_ALSO_HIT in active else None
        result = self._apply(call, order)
        if other:
            self._apply(call, sabotage.aimed_at(order, other))
        if target:
            sabotage.remove_too_much(target, active, self.world)
        if self.spec.invariants and FaultKind.INVARIANT_IGNORED not in active:
            self._keep_invariants(order, active)
        if not active.keys().isdisjoint(
            (FaultKind.WRITE_NOT_STORED, FaultKind.UPDATE_ONLY_ECHOED, FaultKind.UPDATE_IGNORED)
        ):
            store.rollback()
        if target and FaultKind.UPDATE_IGNORED in active:
            result = self._responses.of_entry(order, target)
        self._commit(order, active)
        return result

    def _apply(self, call: Call, order: Order) -> Result:
        role = order.role
        upkeep.release(order, self.world)
        entry = perform_with_effects(order, call, self.world, self.read, lambda: self.writes.perform(order))
        entry = entry and self._versions.advance(order, entry)
        entry = entry and upkeep.after_write(order, entry, self.world)
        if not entry or (role.kind is Kind.ACTION and role.response_schema is not entry.resource.schema):
            return self._responses.canned(order)
        if role.kind is Kind.DELETE:
            # The answer shows the resource as it was, but a parent as it now is.
            before = self._responses.of_entry(order, entry)
            self.world.remove(entry)
            return self._responses.of_entry(order, entry) if role.subject is entry.resource.parent else before
        self._written = entry
        return self._versions.tagged(self._responses.of_entry(order, entry, created=order.target is None), entry)

    def _keep_invariants(self, order: Order, active: Active) -> None:
        store = self.world.store
        if not (broken := obedience.broken(self.spec.invariants, self.read)):
            return
        changes = store.rollback()
        # Seed data may break an invariant. That is no reason to refuse every later write.
        already = obedience.broken(broken, self.read)
        culprits = already if FaultKind.LIMIT_OFF_BY_ONE in active else [each for each in broken if each not in already]
        if not culprits or FaultKind.REFUSED_BUT_STORED in active:
            store.redo(changes)
        if culprits:
            self._commit(order, active)
            raise Refusal(f"That would break an invariant: {culprits[0].text}", 409)

    def _save(self) -> list[Change]:
        changes = self.world.store.commit()
        if changes and self.on_commit:
            try:
                self.on_commit(changes)
            except OutputError:
                self.world.store.undo(changes)
                raise
        return changes

    def _commit(self, order: Order, active: Active) -> None:
        changes = self._save()
        is_stale = FaultKind.STALE_LIST in active or order.role.resource in self._stale_lists
        sabotage.track_lists(self.world, changes, is_stale, order)
