"""Fields that show what a reference names, as `team` beside `team_id` does, or all that refer to a thing."""

from functools import lru_cache
from typing import Any

from petit_mock.filler import Filler, matches
from petit_mock.identity import is_key
from petit_mock.store import Record
from petit_mock.world import Entry, World
from petit_replay.apostl.values import as_text
from petit_replay.model.resources import Resource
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
    if not _pairs(schema) and not world.referrers[resource]:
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
    for name, (referrer, reference) in world.referrers[resource].items():
        if name in schema.properties and (members := world.where(referrer, entry.places, reference, entry.id_text)):
            more[name] = [_small(each, schema.properties[name].items, filler) for each in members]
    return (
        shown | {name: value for name, value in more.items() if value is not None or name in shown} if more else shown
    )


def _small(entry: Entry, schema: Schema, filler: Filler) -> Any:
    return filler.conform({name: value for name, value in entry.record.items() if name in schema.properties}, schema)
