"""Where a resource, or a list of them, lies inside a body."""

from typing import Any

from petit_replay import naming
from petit_replay.apostl.values import ABSENT
from petit_replay.openapi.schema import Schema
from petit_replay.text import squash, word_set

Place = tuple[str, ...]
WRAPPERS = ("data", "result", "item", "payload", "resource", "record", "response", "entity")
_LIST_NAMES = ("data", "items", "results", "content", "records", "value", "values", "entries", "list", "rows")
_ABOUT_THE_MESSAGE = word_set(
    "status success code message msg error type ok requestid traceid version apiversion timestamp kind statuscode"
)


def resource_place(schema: Schema, noun: str) -> Place:
    """A wrapper holds one object under a usual name, and beside it only facts about the message."""
    fields = schema.properties
    for name, field in fields.items():
        is_named_so = squash(name) in WRAPPERS or naming.noun(name) == noun
        others = [(other, sibling) for other, sibling in fields.items() if other != name]
        if (
            is_named_so
            and field.type == "object"
            and all(
                squash(other) in _ABOUT_THE_MESSAGE or sibling.type in ("object", "array") for other, sibling in others
            )
        ):
            return (name,)
    return ()


def list_place(schema: Schema, noun: str, depth: int = 2) -> Place | None:
    if schema.type == "array":
        return ()
    fields = schema.properties
    if not depth or any(map(naming.is_bare_id, fields)):
        return None
    arrays = [name for name, field in fields.items() if field.type == "array" and name not in ("errors", "links")]
    for name in arrays:
        if squash(name) in _LIST_NAMES or naming.noun(name) == noun:
            return (name,)
    if len(arrays) == 1 and fields[arrays[0]].items.type == "object":
        return (arrays[0],)
    for name, field in fields.items():
        if squash(name) in (*WRAPPERS, "embedded") and (inner := list_place(field, noun, depth - 1)) is not None:
            return (name, *inner)
    return None


def observed_list_place(body: Any) -> Place | None:
    """For a body whose schema the document leaves out."""
    if isinstance(body, list):
        return ()
    found = [name for name in _LIST_NAMES if isinstance(body, dict) and isinstance(body.get(name), list)]
    return (found[0],) if found else None


def unwrap(body: Any, place: Place) -> Any:
    for name in place:
        body = body.get(name, ABSENT) if isinstance(body, dict) else ABSENT
    return body


def value_at(body: Any, place: Place) -> Any:
    """`unwrap`, with None for what is not there."""
    value = unwrap(body, place)
    return None if value is ABSENT else value


def declared_at(schema: Schema, place: Place) -> Schema | None:
    return schema.at(place[:-1]).properties.get(place[-1]) if place else None


def is_required(schema: Schema, place: Place) -> bool:
    return place[-1] in schema.at(place[:-1]).ever_required


def wrap(value: Any, place: Place, around: Any = None) -> Any:
    """`value` at its place, inside a copy of the body `around` if there is one."""
    if not place:
        return value
    outer = around if isinstance(around, dict) else {}
    return {**outer, place[0]: wrap(value, place[1:], outer.get(place[0]))}
