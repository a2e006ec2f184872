"""Writes that add to, take from or replace one list of a thing, such as its tags."""

import re
from enum import Enum, auto
from functools import lru_cache
from typing import NamedTuple

from petit_replay import naming
from petit_replay.model.discovery import field_named, last_segment
from petit_replay.model.envelopes import Place
from petit_replay.model.resources import Kind, Resource, Role
from petit_replay.model.roles import is_a_relationship
from petit_replay.openapi.schema import Schema
from petit_replay.text import words

_SAYS_ADD = re.compile(r"(?i)\b(adds?|appends?|merges?|attach|assign)\b")
_SAYS_REPLACE = re.compile(r"(?i)\b(replaces?|sets?|overwrites?)\b")
_SAYS_REMOVE = re.compile(r"(?i)\b(removes?|deletes?|detach|unassign|toggles?)\b")


class Change(Enum):
    ADD = auto()
    REMOVE = auto()
    REPLACE = auto()


class Members(NamedTuple):
    change: Change
    resource: Resource
    part: str
    sent_at: Place
    read: Role
    shown_at: Place
    """Where the list lies in what `read` shows."""
    key: Place
    """Where a member has its id. Empty for a list of plain values."""
    sent_key: Place
    """The same in the request, which may give bare ids where a read shows objects."""


def _list_in(schema: Schema) -> Place | None:
    lists = [name for name, field in schema.properties.items() if field.type == "array"]
    return () if schema.type == "array" else (lists[0],) if len(lists) == 1 else None


def _key_of(sent: Schema, shown: Schema) -> Place | None:
    if not sent.properties and shown.properties:
        return ("id",) if "id" in shown.properties and sent.type == shown.at(["id"]).type else None
    if not sent.properties:
        return () if sent.type == shown.type and sent.type in ("string", "integer") else None
    ids = [name for name in sent.properties if naming.is_bare_id(name) and name in shown.properties]
    return (ids[0],) if ids and sent.properties.keys() <= {ids[0], "type", "meta"} else None


def _change(role: Role) -> Change | None:
    operation = role.operation
    title = " ".join([*words(operation.operation_id), str(operation.node.get("summary") or "")])
    if operation.method == "DELETE":
        return Change.REMOVE
    if _SAYS_REMOVE.search(title):
        return None
    if operation.method != "POST" and is_a_relationship(role.shape):
        return Change.REPLACE
    if _SAYS_ADD.search(title):
        return Change.ADD
    if _SAYS_REPLACE.search(title) or operation.method == "PUT":
        return Change.REPLACE
    return Change.ADD if operation.method == "POST" and is_a_relationship(role.shape) else None


def _reader(role: Role, resource: Resource) -> tuple[str, Role, Place | None] | None:
    if (twin := role.twin) and twin.kind is Kind.READ_PART:
        return twin.address.part, twin, _list_in(twin.shown)
    whole = resource.role(Kind.READ)
    is_right_under = role.shape.rpartition("/")[0] == resource.item_shape
    field = field_named(last_segment(role.shape), whole.shown.properties) if whole and is_right_under else None
    return (field, whole, (field,)) if whole and field and whole.shown.at([field]).type == "array" else None


@lru_cache(maxsize=4096)
def members_of(role: Role) -> Members | None:
    source = next(reversed(role.sources.values()), None)
    is_on_a_thing = role.kind is Kind.WRITE_PART or (role.kind in (Kind.ACTION, Kind.BULK) and not role.resource)
    if not source or source.field or not is_on_a_thing or not role.operation.body:
        return None
    found, sent_at, change = _reader(role, source.resource), _list_in(role.sent), _change(role)
    if not found or sent_at is None or not change:
        return None
    part, read, shown_at = found
    embedded = source.resource.related.get(part)
    if shown_at is None or (embedded and any(embedded in (each, each.target) for each in source.resource.children)):
        return None
    sent = role.sent.at(sent_at).items
    key = _key_of(sent, read.shown.at(shown_at).items)
    # Bare values stand for objects only if they are known to be ids.
    if key is None or (key and not sent.properties and not (role.references or role.other_references)):
        return None
    return Members(change, source.resource, part, sent_at, read, shown_at, key, key if sent.properties else ())
