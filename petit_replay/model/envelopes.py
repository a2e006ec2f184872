"""Where a resource, or a list of them, lies inside a body."""

from typing import Any

from petit_replay import naming
from petit_replay.apostl.values import ABSENT, LAST_SEGMENT, last_segment_of
from petit_replay.openapi.schema import EACH, FIRST, Schema
from petit_replay.text import squash, word_set

Place = tuple[str, ...]
WRAPPERS = ("data", "result", "item", "payload", "resource", "record", "response", "entity")
HOLDERS = ("attributes", "properties")
"""Where a thing may keep its own fields."""
_LIST_NAMES = ("data", "items", "results", "content", "records", "value", "values", "entries", "list", "rows")
_ABOUT_THE_MESSAGE = word_set(
    "status success code message msg error type ok requestid traceid version apiversion timestamp kind statuscode "
    "updatemask fieldmask idempotencykey"
)


def resource_place(schema: Schema, noun: str) -> Place:
    """A wrapper holds one object under a usual name, and beside it only facts about the message."""
    fields = schema.properties
    for name, field in fields.items():
        is_named_so = squash(name) in WRAPPERS or naming.noun(name) == noun
        others = ((other, sibling) for other, sibling in fields.items() if other != name)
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
    # A JSON-LD collection has an `@id` of its own.
    if "@id" in fields and (member := next((each for each in ("member", "hydra:member") if each in fields), None)):
        return (member,) if fields[member].type == "array" and "id" not in fields else None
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
        if isinstance(body, dict):
            body = body.get(name, ABSENT)
        elif name == FIRST and isinstance(body, list) and body:
            body = body[0]
        else:
            body = last_segment_of(body) if name == LAST_SEGMENT else ABSENT
    return body


def field_of(place: Place) -> str:
    """The name of the innermost field on the way there."""
    return next((name for name in reversed(place) if name not in (EACH, FIRST, LAST_SEGMENT)), "")


def whole_fields(place: Place) -> Place:
    return tuple(name for name in place if name not in (EACH, FIRST, LAST_SEGMENT))


def value_at(body: Any, place: Place) -> Any:
    """`unwrap`, with None for what is not there."""
    value = unwrap(body, place)
    return None if value is ABSENT else value


def _holder(schema: Schema, place: Place) -> Schema:
    """The object that the innermost field is in."""
    while place and place[-1] in (EACH, FIRST, LAST_SEGMENT):
        place = place[:-1]
    return schema.at(place[:-1])


def declared_at(schema: Schema, place: Place) -> Schema | None:
    return _holder(schema, place).properties.get(field_of(place)) if whole_fields(place) else None


def is_required(schema: Schema, place: Place) -> bool:
    return field_of(place) in _holder(schema, place).ever_required


def wrap(value: Any, place: Place, around: Any = None) -> Any:
    """`value` at its place, inside a copy of the body `around` if there is one."""
    if place in ((), (LAST_SEGMENT,)):
        return value
    if place[0] == FIRST:
        members = around if isinstance(around, list) else []
        return [wrap(value, place[1:], next(iter(members), None)), *members[1:]]
    outer = around if isinstance(around, dict) else {}
    return {**outer, place[0]: wrap(value, place[1:], outer.get(place[0]))}
