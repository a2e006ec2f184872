"""Resources in the store: where each lives, what it shows of its relations, and what goes with it."""

import re
from collections.abc import Iterator
from functools import lru_cache
from typing import Any, NamedTuple
from urllib.parse import quote, unquote

from petit_mock.entrances import MADE_UNDER, entrances_of
from petit_mock.identity import Places, id_in, id_of, key_of, outer_texts
from petit_mock.store import Record, Store
from petit_replay import naming
from petit_replay.model.discovery import above
from petit_replay.model.envelopes import declared_at, wrap
from petit_replay.model.refusals import declared_unique
from petit_replay.model.resources import Kind, Model, Resource

SETTINGS = "settings"
"""The table of singletons. That of a collection starts with a slash."""


class Entry(NamedTuple):
    resource: Resource
    places: Places
    key: str
    record: Record

    @property
    def id(self) -> Any:
        return id_of(self.resource, self.record)

    @property
    def inside(self) -> Places:
        """The places of the paths below this resource."""
        return {**self.places, **outer_texts(self.resource, self.record), self.resource.item_shape: self.key}

    @property
    def id_text(self) -> str:
        return id_in(self.resource, self.key)


@lru_cache(maxsize=4096)
def _layout(resource: Resource) -> tuple[list[str], list[str]]:
    """The literal pieces of a collection's path, and the places between them."""
    shape = above(resource.item_shape) or "/"
    return shape.split("{}"), [shape[: match.end()] for match in re.finditer(r"\{\}", shape)]


def _unique_fields(resource: Resource) -> list[str]:
    declared = [name for role in resource.creators for name in declared_unique(role)] if not resource.target else []
    return sorted({*declared, *(lookup.address.key_at[-1] for lookup in resource.lookups)})


def _shown_by_referred(resource: Resource) -> Iterator[tuple[Resource, str, str]]:
    """As a team's `heroes` are those with its `team_id`: the team, its list, and the hero's field."""
    for field, referred in resource.references.items() if not resource.parent and not resource.target else ():
        if list(resource.references.values()).count(referred) > 1 or resource.schema.at([field]).type == "array":
            continue
        for name, schema in referred.schema.properties.items():
            is_named_so = naming.noun(name) == resource.noun and name not in referred.writable
            if is_named_so and schema.type == "array" and declared_at(schema.items, resource.id_at):
                yield referred, name, field


class World:
    def __init__(self, model: Model) -> None:
        self.model = model
        self.store = Store(self._indexed_fields)
        self.stale: dict[str, dict[str, Record | None]] = {}
        """What lists still show of records that a fault keeps them from noticing."""
        self._patterns = {
            each: re.compile("([^/]+)".join(map(re.escape, _layout(each)[0])))
            for each in sorted(model.resources, key=lambda each: len(_layout(each)[1]))  # A literal path wins.
        }
        self.unique = {each: _unique_fields(each) for each in model.resources}
        self._indexed = {each: set(fields) for each, fields in self.unique.items()}
        for role in model.roles.values():
            for source in role.sources.values():
                self._indexed[source.resource].update([source.field] if source.field else [])
            if role.resource and (via := role.address.via) and via.field:
                self._indexed[role.resource].add(via.field)
        self.entrances = entrances_of(model)
        self.referrers = {each: dict[str, tuple[Resource, str]]() for each in model.resources}
        """A thing's lists of those that refer to it, each with their field that does."""
        for entrance in self.entrances.values():
            self._indexed[entrance.home].update([MADE_UNDER] if entrance.under else [])
        for resource in model.resources:
            for referred, name, field in _shown_by_referred(resource):
                self.referrers[referred][name] = (resource, field)
                self._indexed[resource].add(field)
        self._written_elsewhere = {each.home for each in self.entrances.values()}
        self.locate = lru_cache(maxsize=100_000)(self._locate)

    def _locate(self, table: str) -> tuple[Resource, Places] | None:
        for resource, pattern in self._patterns.items():
            if match := pattern.fullmatch(table):
                return resource, dict(zip(_layout(resource)[1], map(unquote, match.groups()), strict=True))
        return None

    def _indexed_fields(self, table: str) -> set[str]:
        located = self.locate(table)
        return self._indexed[located[0]] if located else set()

    @staticmethod
    def table(resource: Resource, places: Places) -> str:
        pieces, slots = _layout(resource)
        return pieces[0] + "".join(
            quote(places.get(slot, "-"), safe="", errors="replace") + piece
            for slot, piece in zip(slots, pieces[1:], strict=True)
        )

    def is_static(self, resource: Resource, places: Places) -> bool:
        """Nothing writes it and nothing seeded it, so it is answered from the document."""
        is_written = _is_written(resource) or resource in self._written_elsewhere
        return not is_written and not self.store.size(self.table(resource, places))

    def get(self, resource: Resource, places: Places, key: str | None = None) -> Entry | None:
        key = places.get(resource.item_shape, "") if key is None else key
        record = self.store.get(self.table(resource, places), key)
        return None if record is None else Entry(resource, places, key, record)

    def find(self, resource: Resource, places: Places, identity: str) -> Entry | None:
        """By its id, and by the other parts of its key where the path has them."""
        if places.keys() >= resource.outer_keys.keys():
            return self.get(resource, places, key_of(resource, identity, places))
        return next((each for each in self.members(resource, places) if each.id_text == identity), None)

    def where(self, resource: Resource, places: Places, field: str, text: str) -> list[Entry]:
        keys = self.store.keys_where(self.table(resource, places), field, text)
        return [entry for key in keys if (entry := self.get(resource, places, key))]

    def members(self, resource: Resource, places: Places) -> Iterator[Entry]:
        return (Entry(resource, places, key, record) for key, record in self.store.items(self.table(resource, places)))

    def anywhere(self, resource: Resource, key: str) -> list[Entry]:
        """The members with that id, under any parent."""
        located = filter(None, map(self.locate, self.store.tables_holding(key)))
        return [entry for found, places in located if found is resource and (entry := self.get(resource, places, key))]

    def everywhere(self, resource: Resource) -> Iterator[Entry]:
        for found, places in filter(None, map(self.locate, self.store.tables())):
            yield from self.members(resource, places) if found is resource else ()

    def put(self, entry: Entry) -> None:
        self.store.put(self.table(entry.resource, entry.places), entry.key, entry.record)

    def remove(self, entry: Entry) -> None:
        """With its children, and the links that end at it."""
        resource = entry.resource
        for child in resource.children:
            for places in self._places_of(child, entry):
                for member in list(self.members(child, places)):
                    self.remove(member)
        for link in resource.links:
            for member in self.anywhere(link, entry.id_text):
                self.remove(member)
        for entrance in (each for each in self.entrances.values() if each.under is resource and not each.unsaid):
            for member in self.where(entrance.home, entry.places, MADE_UNDER, entry.id_text):
                self.remove(member)
        self.store.put(self.table(resource, entry.places), entry.key, None)

    def remove_owned(self, owner: Entry) -> None:
        """What lives elsewhere, but belongs to it."""
        for resource in owner.resource.owned:
            vias = (role.address.via for role in resource.roles)
            for field in {via.field for via in vias if via and via.field and via.resource is owner.resource}:
                for member in self.where(resource, owner.places, field, owner.id_text):
                    self.remove(member)

    def setting(self, path: str) -> Record:
        """What has been written to a singleton."""
        return self.store.get(SETTINGS, path) or {}

    def change_setting(self, path: str, record: Record) -> None:
        self.store.put(SETTINGS, path, record)

    def move(self, old: Entry, new: Entry) -> None:
        """Its children, and the links that end at it, go along."""
        self.store.put(self.table(old.resource, old.places), old.key, None)
        self.put(new)
        for child in old.resource.children:
            for places in self._places_of(child, old):
                for member in list(self.members(child, places)):
                    self.move(member, member._replace(places=places | new.inside))
        for link in old.resource.links if old.key != new.key else ():
            for member in self.anywhere(link, old.id_text):
                self.move(member, member._replace(key=new.id_text, record=member.record | {link.id_field: new.id}))

    def _places_of(self, child: Resource, parent: Entry) -> list[Places]:
        inside = parent.inside
        if inside.keys() >= set(_layout(child)[1]):
            return [inside]
        located = filter(None, map(self.locate, self.store.tables()))
        return [
            places
            for found, places in located
            if found is child and places.get(parent.resource.item_shape) == parent.key
        ]

    def parent(self, entry: Entry) -> Entry | None:
        return self.get(entry.resource.parent, entry.places) if entry.resource.parent else None

    def view(self, entry: Entry, subject: Resource | None, expand: bool = True) -> Record:
        """The entry as the resource that a response is about: itself, its parent, or a link's target."""
        resource = entry.resource
        if subject is not None and subject is resource.parent and subject is not resource.target:
            parent = self.parent(entry)
            return self.view(parent, subject, expand) if parent else {}
        if resource.target:
            target = self.find(resource.target, entry.places, entry.key)
            shown = self.view(target, None, expand=False) if target else wrap(entry.id, resource.target.id_at)
            return {**entry.record, **shown} if subject is resource.target else {**shown, **entry.record}
        if not resource.related:
            return entry.record
        embedding = (pair for pair in resource.related.items() if pair[0] not in resource.references)
        related = {name: self._related(entry, embedded, expand) for name, embedded in embedding}
        return {**entry.record, **{name: members for name, members in related.items() if members is not None}}

    def _related(self, entry: Entry, embedded: Resource, expand: bool) -> list[Record] | None:
        """None where no collection backs the field, so that it keeps what was sent."""
        for child in entry.resource.children:
            if embedded in (child, child.target):
                return (
                    [self.view(each, embedded, False) for each in self.members(child, entry.inside)] if expand else []
                )
        for link in entry.resource.links:
            if link.parent is embedded:
                parents = map(self.parent, self.anywhere(link, entry.id_text) if expand else ())
                return [self.view(parent, None, False) for parent in parents if parent]
        return None


@lru_cache(maxsize=4096)
def _is_written(resource: Resource) -> bool:
    return any(role.writes and role.kind not in (Kind.ACTION, Kind.BULK) for role in resource.roles)
