"""`--fill N`: made-up rows of each resource, under their parents and within the document's invariants."""

from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

from petit_mock import obedience
from petit_mock.backend import Backend
from petit_mock.believable import Believable
from petit_mock.entrances import entrances_of
from petit_mock.filler import Filler, matches
from petit_mock.homes import unsaid_places
from petit_mock.identity import Places, as_declared, id_of, is_key, key_of, outer_texts
from petit_mock.notices import tell
from petit_mock.referring import Referring, referred_by
from petit_mock.store import Record
from petit_mock.world import Entry
from petit_mock.writes import without
from petit_replay import naming
from petit_replay.apostl.values import as_text
from petit_replay.model.counters import counters_of
from petit_replay.model.envelopes import field_of, wrap
from petit_replay.model.resources import Resource
from petit_replay.openapi.schema import Schema
from petit_replay.text import words

# N under each parent would multiply with every level.
_NESTED_ROWS = 2_000
_LINKS_EACH = 3
_ATTEMPTS = 8
_CHECKS_EACH = 40


class _Row(NamedTuple):
    places: Places
    target: Entry | None = None
    id_text: str | None = None


def fill(backend: Backend, rows: int, seed: int) -> None:
    """Rows that are there already count towards `rows`."""
    model = backend.world.model
    resources = [each for each in _in_order(model.resources) if _has_rows(each) and each not in entrances_of(model)]
    nested = sum(bool(each.parent) for each in resources)
    filling = _Filling(backend, rows, max(rows, _NESTED_ROWS // (nested or 1)), seed)
    empty = [each.collection for each in resources if not filling.add_rows(each) and not each.parent]
    filling.refer_again()
    filling.count_children()
    if not resources:
        tell("--fill found no resource to fill: the document has no collection of objects.")
    elif empty:
        tell(f"--fill could make no valid row of {', '.join(empty)}.")


def _has_rows(resource: Resource) -> bool:
    return bool(resource.target or resource.schema.properties or resource.writable)


def _in_order(resources: list[Resource]) -> list[Resource]:
    """Each after its parent and its link's target, and after what it refers to unless they refer to each other."""
    ordered: dict[Resource, None] = {}
    opened: set[Resource] = set()

    def needs(resource: Resource) -> Iterator[Resource]:
        for each in filter(None, (resource.parent, resource.target)):
            yield from (each, *needs(each)) if each is not resource else ()

    def visit(resource: Resource, depth: int) -> None:
        if resource in opened:
            return
        opened.add(resource)
        for each in filter(None, (resource.parent, resource.target)):
            visit(each, depth + 1)
        for each in referred_by(resource) if depth < 50 else ():
            if all(needed in ordered or needed not in opened for needed in needs(each)):
                visit(each, depth + 1)
        ordered[resource] = None

    for resource in resources:
        visit(resource, 0)
    return list(ordered)


class _Filling:
    def __init__(self, backend: Backend, rows: int, most_nested: int, seed: int) -> None:
        self._backend, self._world = backend, backend.world
        self._rows, self._most_nested = rows, most_nested
        self._values = Believable(seed)
        self._referring = Referring(self._world, self._values.random)
        self._unsettled: list[Entry] = []
        self._taken: dict[tuple[Resource, str], set[str]] = {}
        self._made: set[tuple[str, str]] = set()
        entrances = entrances_of(self._world.model).values()
        self._unsaid = {place: text for each in entrances for place, text in unsaid_places(each, Filler()).items()}
        """The owner whose things a list such as `/user/repos` shows."""
        self._checks_left = 0
        self._world.store.commit()
        # Given data may break one, and an empty store too.
        broken = obedience.broken(backend.spec.invariants, backend.read)
        self._invariants = [each for each in backend.spec.invariants if each not in broken]

    def add_rows(self, resource: Resource) -> bool:
        """Returns whether it has any now."""
        self._checks_left = _CHECKS_EACH
        self._add_within_invariants(resource, list(self._wanted(resource)))
        self._referring.forget()
        return any(True for _ in self._world.everywhere(resource))

    def refer_again(self) -> None:
        """To what had no rows yet at the first try."""
        for entry in self._unsettled:
            if current := self._world.get(entry.resource, entry.places, entry.key):
                self._world.put(self._referring.settled(current, is_last_try=True)[0])
        if obedience.broken(self._invariants, self._backend.read):
            self._world.store.rollback()
        self._world.store.commit()

    def count_children(self) -> None:
        """A made-up `comments_count` becomes the number of comments."""
        world = self._world
        for child in world.model.resources:
            for holder, name, field in counters_of(child):
                named = Counter(as_text(each.record.get(field)) for each in world.everywhere(child)) if field else None
                for entry in list(world.everywhere(holder)):
                    if (world.table(holder, entry.places), entry.key) in self._made:
                        number = (
                            named[entry.id_text]
                            if named is not None
                            else world.store.size(world.table(child, entry.inside))
                        )
                        world.put(entry._replace(record={**entry.record, name: number}))
        world.store.commit()

    def _wanted(self, resource: Resource) -> Iterator[_Row]:
        parents = [each.inside for each in self._world.everywhere(resource.parent)] if resource.parent else [{}]
        each_has = max(1, min(self._rows, self._most_nested // (len(parents) or 1)))
        open_places = self._open_places(resource)
        for places in (open_places | inside for inside in parents):
            there = {each.id_text for each in self._world.members(resource, places)}
            if (owner := self._unsaid.get(resource.item_shape)) and owner not in there:
                there.add(owner)
                yield _Row(places, id_text=owner)
            if not resource.target:
                yield from [_Row(places)] * (each_has - len(there))
            elif not there:
                targets = self._referring.candidates(resource.target, places)
                size = min(len(targets), each_has, self._values.random.randint(1, _LINKS_EACH))
                yield from (_Row(places, each) for each in self._values.random.sample(targets, size))

    def _open_places(self, resource: Resource) -> Places:
        """A value for each parameter above it that names no resource, as a tenant or a version does."""
        places = {place: text for place, text in self._unsaid.items() if resource.item_shape.startswith(f"{place}/")}
        for role in resource.roles:
            for name, place in role.places.items():
                is_above = place != resource.item_shape and resource.item_shape.startswith(place)
                if is_above and place not in places and name not in role.sources and place not in resource.outer_keys:
                    parameter = role.operation.named[name]
                    given = parameter.suggestions or parameter.schema.enum
                    plain = (
                        each
                        for each in ("1" if naming.is_id(name) else "default", 1)
                        if matches(parameter.schema, each)
                    )
                    value = given[0] if given else next(plain, None) or self._values.field(parameter.schema, name, "")
                    places[place] = as_text(value)
        return places

    def _add_within_invariants(self, resource: Resource, rows: list[_Row]) -> None:
        """An invariant reads all the data, so it is checked for many rows at once, and then for halves."""
        for row in rows:
            self._add(resource, row)
        if not self._invariants or not obedience.broken(self._invariants, self._backend.read):
            self._world.store.commit()
            return
        self._world.store.rollback()
        self._referring.forget()
        self._checks_left -= 1
        if len(rows) > 1 and self._checks_left > 0:
            # Not front and back: the rows of one parent stand together, and often break a limit together.
            for half in (rows[::2], rows[1::2]):
                self._add_within_invariants(resource, half)

    def _add(self, resource: Resource, row: _Row) -> None:
        for attempt in range(_ATTEMPTS):
            record, identity = self._drafted(resource, row, attempt)
            if self._is_free(resource, row.places, record, identity):
                created = self._backend.writes.create(resource, row.places, record, identity=identity)
                entry, is_settled = self._referring.settled(created)
                self._world.put(entry)
                self._made.add((self._world.table(resource, entry.places), entry.key))
                self._unsettled += [] if is_settled else [entry]
                return

    def _drafted(self, resource: Resource, row: _Row, attempt: int) -> tuple[Record, Any]:
        """The id is None where the mock is to assign one."""
        record = self._values.record(resource.schema, resource.noun) if resource.schema.properties else {}
        for name, schema in resource.writable.items():
            if name not in resource.schema.properties and not schema.write_only and not resource.schema.properties:
                record[name] = self._values.field(schema, name, resource.noun)
        record = {name: value for name, value in record.items() if name not in resource.related}
        if row.target:
            theirs = row.target.resource.schema.properties
            own = {name: value for name, value in record.items() if name not in theirs}
            return without(own, [resource.id_at[:1]]), row.target.id
        for name in self._unique_fields(resource) if attempt > 1 else ():
            if isinstance(text := record.get(name), str):
                record[name] = _numbered(text, self._values.random.randrange(10**attempt), resource.schema.at([name]))
        given = as_declared(resource, resource.id_at, row.id_text) if row.id_text else None
        identity = self._identity(resource, record, attempt) if given is None else given
        if identity is None and resource.id_at[0] == field_of(resource.id_at):
            record.pop(resource.id_at[0], None)
        return (record if identity is None else wrap(identity, resource.id_at, record)), identity

    def _identity(self, resource: Resource, record: Record, attempt: int) -> Any:
        """Only a name or a code is made up here. The mock's own ids count from 1, which is easier to type."""
        name, schema = field_of(resource.id_at), resource.id_schema
        if naming.is_id(name) or schema.type in ("integer", "number") or name != resource.id_at[-1]:
            return None
        value = id_of(resource, record) or self._values.field(schema, name, resource.noun)
        if not isinstance(value, str):
            return None
        value = "-".join(words(value)) if " " in value or "/" in value else value
        value = _numbered(value, self._values.random.randrange(10**attempt), schema) if attempt > 1 else value
        return (
            value if is_key(value) and matches(schema, value) and matches(resource.id_parameter_schema, value) else None
        )

    def _unique_fields(self, resource: Resource) -> list[str]:
        usual = filter(naming.is_usually_unique, resource.schema.properties)
        return [name for name in (*self._world.unique[resource], *usual) if name not in resource.references]

    def _is_free(self, resource: Resource, places: Places, record: Record, identity: Any) -> bool:
        """Takes the record's unique values if it is."""
        if identity is not None:
            if self._world.get(resource, places, key_of(resource, identity, outer_texts(resource, record) | places)):
                return False
        table, claims = self._world.table(resource, places), []
        for name in self._unique_fields(resource):
            if (resource, f"{table} {name}") not in self._taken:
                given = (as_text(each.record.get(name)) for each in self._world.members(resource, places))
                self._taken[resource, f"{table} {name}"] = set(given)
            claims += [(self._taken[resource, f"{table} {name}"], as_text(record[name]))] if record.get(name) else []
        if any(text in taken for taken, text in claims):
            return False
        for taken, text in claims:
            taken.add(text)
        return True


def _numbered(text: str, number: int, schema: Schema) -> str:
    start, at, domain = text.partition("@")
    return other if matches(schema, other := f"{start}{number}{at}{domain}") else text
