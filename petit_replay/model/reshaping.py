"""The schema of a body that is not laid out as the document says."""

from typing import Any

from petit_replay.model.envelopes import Place, list_place, resource_place
from petit_replay.openapi.schema import EACH, FIRST, Schema


def reshaped(schema: Schema, place: Place, noun: str) -> Schema:
    """One that has the thing at `place`. A final `*` says that a list of them is there."""
    for branch in schema.alternatives:
        if _holds_a_thing_at(branch, place, noun):
            return branch
    node: Any = {"allOf": list(_thing_in(schema, noun, is_list=place[-1:] == (EACH,)).nodes)}
    for name in reversed(place):
        is_list = name in (EACH, FIRST)
        node = {"type": "array", "items": node} if is_list else {"type": "object", "properties": {name: node}}
    return schema.schemas.of(node)


def _holds_a_thing_at(schema: Schema, place: Place, noun: str) -> bool:
    for name in place:
        if not (schema.type == "array" if name in (EACH, FIRST) else name in schema.own_properties):
            return False
        schema = schema.at([name])
    is_wrapper = not place and (resource_place(schema, noun) or list_place(schema, noun) == ())
    return schema.type != "array" and not is_wrapper


def _thing_in(schema: Schema, noun: str, is_list: bool) -> Schema:
    for branch in schema.alternatives:
        if (is_list or branch.type == "array") and (place := list_place(branch, noun)) is not None:
            return branch.at(place).items
    return schema.at(resource_place(schema, noun))
