"""Fields that show what a reference names, as `team` beside `team_id` does, or all that refer to a thing."""

from functools import lru_cache
from typing import Any

from petit_mock.filler import Filler, matches
from petit_mock.identity import is_key
from petit_mock.store import Record
from petit_mock.world import Entry, World
from petit_replay.apostl.values import as_text
from petit_replay.model.resources import Resource
from petit_replay.model.shown_references import ShownReference, shown_references
from petit_replay.openapi.refs import mapping, sequence
from petit_replay.openapi.schema import Schema
from petit_replay.text import squash


@lru_cache(maxsize=8192)
def _pairs(schema: Schema) -> list[tuple[str, str]]:
    """Each object with an id, and the field beside it that has that id too."""
    names = {squash(name): name for name in schema.properties}
    objects = (name for name, field in schema.properties.items() if field.type == "object" and "id" in field.properties)
    return [(name, names[f"{squash(name)}id"]) for name in objects if f"{squash(name)}id" in names]


def _made_up(old: Any, identity: Any, field: Schema, filler: Filler, name: str) -> Any:
    if not is_key(identity):
        return None if field.nullable else old
    thing = old if isinstance(old, dict) else filler.stable(field, name)
    thing = filler.conform({**thing, "id": identity}, field) if isinstance(thing, dict) else thing
    return thing if matches(field, thing) else old


def agreeing_with_ids(thing: Any, schema: Schema, filler: Filler) -> Any:
    """For an example."""
    if not isinstance(thing, dict):
        return thing
    return thing | {
        name: _made_up(thing[name], thing[reference], schema.properties[name], filler, name)
        for name, reference in _pairs(schema)
        if name in thing and reference in thing
    }


def with_embedded(shown: Record, entry: Entry, schema: Schema, world: World, filler: Filler) -> Record:
    """What a client may write stays as it was written."""
    resource, more = entry.resource, {}
    if not _pairs(schema) and not world.referrers[resource] and not shown_references(resource):
        return shown
    for name, reference in _pairs(schema):
        if name not in resource.writable:
            field, identity = schema.properties[name], shown.get(reference)
            referred: Resource | None = resource.references.get(reference)
            found = world.find(referred, entry.places, as_text(identity)) if referred and is_key(identity) else None
            if found:
                more[name] = _small(found, field, filler)
            elif name in shown or is_key(identity):
                more[name] = _made_up(shown.get(name), identity, field, filler, name)
    for each in shown_references(resource):
        if each.shown in schema.properties and each.shown not in more and each.sent in entry.record:
            more[each.shown] = _named_by(each, entry, schema.properties[each.shown], world, filler)
    for name, (referrer, reference) in world.referrers[resource].items():
        if name in schema.properties and (members := world.where(referrer, entry.places, reference, entry.id_text)):
            more[name] = [_small(member, schema.properties[name].items, filler) for member in members]
    return (
        shown | {name: value for name, value in more.items() if value is not None or name in shown} if more else shown
    )


def _named_by(reference: ShownReference, entry: Entry, field: Schema, world: World, filler: Filler) -> Any:
    held, key = entry.record[reference.sent], reference.referred.id_field
    member, things = field.items if reference.is_list else field, []
    for identity in filter(is_key, sequence(held) if reference.is_list else [held]):
        if found := world.find(reference.referred, entry.places, as_text(identity)):
            things.append(_small(found, member, filler))
        elif not reference.is_list:
            things.append(filler.conform({**mapping(filler.stable(member, reference.shown)), key: identity}, member))
    if reference.is_list:
        return things
    return things[0] if things else None if field.nullable else filler.stable(member, reference.shown)


def _small(entry: Entry, schema: Schema, filler: Filler) -> Any:
    return filler.conform({name: value for name, value in entry.record.items() if name in schema.properties}, schema)
