"""Going through all of a body or a schema, or through each member of its lists."""

from collections.abc import Callable, Iterator
from typing import Any

from petit_replay.apostl.values import ABSENT
from petit_replay.model.envelopes import Place
from petit_replay.openapi.schema import EACH, FIRST, Schema

_MOST_PLACES = 300


def places_in(body: Any, pattern: Place) -> Iterator[tuple[dict[str, Any] | list[Any], Any]]:
    """Each holder and key at which the body has a value, where `*` stands for every member of a list."""
    name, rest = pattern[0], pattern[1:]
    keys: list[Any] = [name] if isinstance(body, dict) and name in body else []
    if isinstance(body, list) and name in (EACH, FIRST):
        keys = list(range(len(body)))[: None if name == EACH else 1]
    for key in keys:
        yield from places_in(body[key], rest) if rest else [(body, key)]


def values_in(body: Any, pattern: Place) -> list[Any]:
    return [holder[key] for holder, key in places_in(body, pattern)]


def change_in(body: Any, pattern: Place, new: Callable[[Any], Any]) -> None:
    """A field is added where its object is there. ABSENT removes it."""
    holders = values_in(body, pattern[:-1]) if pattern[:-1] else [body]
    for holder in holders:
        if isinstance(holder, list) and pattern[-1] == EACH:
            holder[:] = [value for value in map(new, holder) if value is not ABSENT]
        elif isinstance(holder, dict) and pattern[-1] != EACH:
            holder[pattern[-1]] = new(holder.get(pattern[-1], ABSENT))
            if holder[pattern[-1]] is ABSENT:
                del holder[pattern[-1]]


def set_in(body: Any, pattern: Place, value: Any) -> None:
    change_in(body, pattern, lambda old: value)


def walk(body: Any, depth: int = 5, place: Place = ()) -> Iterator[tuple[Place, Any]]:
    """The body and all that is in it, the outer ones first. Of a list, only its first member."""
    level = [(place, body)]
    for _ in range(depth + 1):
        yield from level
        level = [
            ((*at, name), item)
            for at, value in level
            for name, item in (
                value.items() if isinstance(value, dict) else [(FIRST, value[0])] if _has_members(value) else ()
            )
        ]


def _has_members(value: Any) -> bool:
    return isinstance(value, list) and bool(value)


def declared_places(schema: Schema, depth: int = 5, place: Place = ()) -> Iterator[tuple[Place, Schema]]:
    """The fields that a client may send, the outer ones first, with `*` for the members of a list."""
    level, seen = [(place, schema)], {schema}
    for _ in range(depth):
        level = [
            ((*at, name), field)
            for at, outer in level
            for name, field in ([(EACH, outer.items)] if outer.type == "array" else outer.properties.items())
            if not field.assigned
        ][:_MOST_PLACES]
        yield from level
        level = [(at, field) for at, field in level if field not in seen]
        seen.update(field for _, field in level if field.properties)
