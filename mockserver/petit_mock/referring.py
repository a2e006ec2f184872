"""Making the references of a made-up row name rows that are there."""

import copy
from collections.abc import Iterator
from functools import lru_cache
from random import Random
from typing import Any
from urllib.parse import quote

from petit_mock.entrances import entrances_of, path_fields
from petit_mock.filler import matches
from petit_mock.identity import Places, id_in
from petit_mock.store import Record
from petit_mock.world import Entry, World
from petit_replay import naming
from petit_replay.apostl.values import ABSENT, as_text
from petit_replay.model.envelopes import Place, declared_at, is_required, value_at, whole_fields, wrap
from petit_replay.model.references import PATH, URL, Reference
from petit_replay.model.resources import Resource
from petit_replay.model.things import Thing
from petit_replay.model.walking import change_in
from petit_replay.openapi.schema import EACH, Schema
from petit_replay.openapi.styles import typed
from petit_replay.text import squash, words


@lru_cache(maxsize=4096)
def _references(resource: Resource) -> dict[Place, Reference]:
    found = {place: each for role in resource.roles if role.writes for place, each in role.other_references.items()}
    for name, referred in resource.references.items():
        schema = resource.schema.at([name])
        if name not in resource.related and name != resource.id_field:
            held = referred.referred_by(name, schema)
            place = (name, EACH) if schema.type == "array" else (name,)
            found.setdefault(place, Reference(referred, () if held == referred.id_field else (held,)))
    shown = (place for place in found if declared_at(resource.schema, place) or not resource.schema.properties)
    return {place: found[place] for place in shown if whole_fields(place) != whole_fields(resource.id_at)}


def referred_by(resource: Resource) -> Iterator[Resource]:
    return (each.resource for each in _references(resource).values())


class Referring:
    def __init__(self, world: World, random: Random) -> None:
        self._world, self._random = world, random
        self._candidates: dict[tuple[Resource, str], list[Entry]] = {}
        self._entrances = list(entrances_of(world.model).values())
        self._by_noun = {each.noun: each for each in reversed(world.model.resources) if "{" not in each.collection}

    def forget(self) -> None:
        """Rows have come or gone."""
        self._candidates.clear()

    def candidates(self, resource: Resource, places: Places) -> list[Entry]:
        """The one above in the path, else those under the same parent, else any."""
        if resource.item_shape in places and (above := self._world.get(resource, places)):
            return [above]
        is_near = not resource.parent or resource.parent.item_shape in places
        key = resource, self._world.table(resource, places) if is_near else ""
        if key not in self._candidates:
            near = list(self._world.members(resource, places)) if is_near else []
            self._candidates[key] = near or list(self._world.everywhere(resource))
        return self._candidates[key]

    def settled(self, entry: Entry, is_last_try: bool = False) -> tuple[Entry, bool]:
        """With its references set, and whether there was a row for each."""
        is_deep = any(len(whole_fields(place)) > 1 for place in _references(entry.resource))
        record, is_settled = copy.deepcopy(dict(entry.record)) if is_deep else dict(entry.record), True
        chosen: dict[str, Entry] = {}
        named: dict[Resource, Entry] = {}
        for place, reference in _references(entry.resource).items():
            rows = self._rows_for(entry, place, reference.resource)
            if rows or is_last_try or reference.resource is entry.resource:
                if row := self._refer(record, entry.resource.schema, place, reference, rows):
                    named.setdefault(reference.resource, row)
                    chosen |= {place[0]: row} if len(place) == 1 else {}
            else:
                is_settled = False
        is_settled &= self._embed(record, entry, chosen)
        is_settled &= self._put_under_owners(record, entry, named)
        for above, at in path_fields(entry.resource).items():
            schema = entry.resource.schema.at(at)
            is_shown = at[0] not in chosen and above in entry.places and value_at(record, at) is not None
            if is_shown and matches(schema, value := typed(entry.places[above], schema)):
                record = wrap(value, at, record)
        return entry._replace(record=record), is_settled

    def _put_under_owners(self, record: Record, entry: Entry, named: dict[Resource, Entry]) -> bool:
        """A list such as `/authors/7/books` may go by a hidden field, where the book has none for its author."""
        doors = [each.create for each in self._entrances if each.home is entry.resource]
        vias = (role.address.via for role in (*entry.resource.roles, *doors))
        for via in (each for each in vias if each and each.field and each.field not in entry.resource.references):
            if not (owners := self.candidates(via.resource, entry.places)):
                return False
            record.setdefault(via.field, (named.get(via.resource) or self._random.choice(owners)).id_text)
        return True

    def _rows_for(self, entry: Entry, place: Place, referred: Resource) -> list[Entry]:
        if referred is not entry.resource:
            return self.candidates(referred, entry.places)
        # The first row of a tree is its root, and no other is above itself.
        root = self.candidates(referred, entry.places)[0]
        schema = entry.resource.schema
        must_name_one = is_required(schema, place) and not schema.at(place).nullable and EACH not in place
        return [root] if root.key != entry.key or must_name_one else []

    def _refer(
        self, record: Record, whole: Schema, place: Place, reference: Reference, rows: list[Entry]
    ) -> Entry | None:
        schema, picked = whole.at(place), self._random.sample(rows, min(len(rows), 3))
        waiting = list(picked)

        def other(old: Any) -> Any:
            if not picked:
                return None if schema.nullable else old if is_required(whole, place) else ABSENT
            return _held(waiting.pop(0) if waiting else picked[0], reference, schema, old)

        def others(old: Any) -> Any:
            return [other(each) for each in old[: len(picked)]] if isinstance(old, list) else old

        if place[-1] == EACH:
            change_in(record, place[:-1], others)
        else:
            change_in(record, place, other)
        return picked[0] if picked else None

    def _embed(self, record: Record, entry: Entry, chosen: dict[str, Entry]) -> bool:
        """`team` shows the row that `team_id` names, and an `author` with an id is one of the users."""
        is_settled = True
        by_stem = {"".join(words(name)[:-1]): row for name, row in chosen.items() if naming.is_id(name)}
        for name, schema in entry.resource.schema.properties.items():
            if not isinstance(record.get(name), dict) or name in chosen:
                continue
            nouns = (self._by_noun.get(noun) for noun in naming.bare_nouns(name))
            resource = next((each for each in nouns if each and each.id_field in schema.properties), None)
            row = by_stem.get(squash(name))
            if not row and resource and resource is not entry.resource:
                rows = self.candidates(resource, entry.places)
                row, is_settled = self._random.choice(rows) if rows else None, is_settled and bool(rows)
            if row:
                record[name] = _overlaid(record[name], row.record, schema)
        return is_settled


def _overlaid(made_up: Record, stored: Record, schema: Schema) -> Record:
    fields = schema.properties
    shown = made_up | {name: item for name, item in stored.items() if name in fields and matches(fields[name], item)}
    return shown if matches(schema, shown) else made_up


def _held(row: Entry, reference: Reference, schema: Schema, old: Any) -> Any:
    if isinstance(old, dict) and schema.properties:
        return _overlaid(old, row.record, schema)
    if reference.holds in (URL, PATH):
        texts, line = dict(row.inside), row.resource
        texts[line.item_shape] = id_in(line, row.key)
        return Thing(line, {place: quote(text, safe="") for place, text in texts.items()}).path
    value = value_at(row.record, reference.holds) if reference.holds else row.id
    return value if matches(schema, value) else typed(as_text(value), schema)
