"""How a record holds its id, and the key under which it is stored."""

import re
from typing import Any
from urllib.parse import quote, unquote

from petit_replay import naming
from petit_replay.apostl.values import LAST_SEGMENT, as_text
from petit_replay.model.envelopes import Place, declared_at, field_of, value_at
from petit_replay.model.resources import Resource
from petit_replay.model.things import Thing
from petit_replay.openapi.styles import typed
from petit_replay.openapi.validation import Direction, is_valid

Places = dict[str, str]
"""The key of the thing, or else the parameter's text, at each place in a path."""
_UP_TO_VERSION = re.compile(r"^(.*?/v\d\w*)?/")


def is_key(value: Any) -> bool:
    return isinstance(value, str | int | float) and value != ""


def key_of(resource: Resource, identity: Any, outer: Places) -> str:
    """A key in several parts has them all, so that `/tags/colour/red` and `/tags/team/red` are two things."""
    if not resource.outer_keys:
        return as_text(identity)
    parts = (*(outer.get(place, "") for place in resource.outer_keys), as_text(identity))
    return "/".join(quote(part, safe="", errors="replace") for part in parts)


def id_in(resource: Resource, key: str) -> str:
    return unquote(key.rpartition("/")[2]) if resource.outer_keys else key


def outer_texts(resource: Resource, record: Any) -> Places:
    values = {place: value_at(record, at) for place, at in resource.outer_keys.items()}
    return {place: as_text(value) for place, value in values.items() if is_key(value)}


def id_of(resource: Resource, record: Any) -> Any:
    value = value_at(record, resource.id_at)
    return str(value) if isinstance(value, str) else value


def as_declared(resource: Resource, at: Place, text: str) -> Any:
    """A path's text as the field at that place holds it."""
    schema = resource.id_schema if at == resource.id_at else resource.schema.at(at)
    value = typed(text, schema)
    return value if as_text(value) == text else text


def held(resource: Resource, at: Place, identity: Any, places: Places, base_url: str) -> Any:
    """What the field at that place holds: the id itself, or an address or a name that ends in it."""
    if at[-1:] != (LAST_SEGMENT,):
        return identity
    line, texts = resource.parent, dict(places)
    while line:
        texts[line.item_shape], line = id_in(line, texts.get(line.item_shape, "-")), line.parent
    texts[resource.item_shape] = as_text(identity)
    path = Thing(resource, {place: quote(text, safe="", errors="replace") for place, text in texts.items()}).path
    field, schema = field_of(at), declared_at(resource.schema, at)
    if naming.is_address(field) or (schema and schema.format in ("uri", "url")):
        return base_url + path
    choices = [path] if naming.is_id(field) else [_UP_TO_VERSION.sub("", path), path]
    return next((each for each in choices if not schema or is_valid(schema, each, Direction.RESPONSE)), choices[0])
