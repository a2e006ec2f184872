"""Why a fact about an operation has no effect."""

from collections.abc import Callable, Iterator
from difflib import get_close_matches
from random import Random
from typing import Any

import jsonschema_rs

from petit_replay.apostl.values import LAST_SEGMENT
from petit_replay.generate.values import Generator
from petit_replay.live.recipes import FROM_PATH, NEW, is_reference
from petit_replay.model.envelopes import Place, declared_at, whole_fields
from petit_replay.model.facts import Fact, IdSource, Origin, place_of
from petit_replay.model.layout import can_stand_for, is_outer_key
from petit_replay.model.references import Reference, parameter_key
from petit_replay.model.resources import UPDATES, Kind, Model, Role
from petit_replay.openapi.operations import Content
from petit_replay.openapi.refs import Flaw
from petit_replay.openapi.schema import EACH, FIRST, Schema
from petit_replay.openapi.urls import shape
from petit_replay.report.blockers import BLANK
from petit_replay.text import did_you_mean, shorten, squash, word_set

_POINTER = "expected a JSON Pointer, such as /data/name"
_KEYWORDS = word_set(
    "const enum type format pattern x-regex minLength maxLength minimum maximum exclusiveMinimum exclusiveMaximum "
    "multipleOf items prefixItems contains minItems maxItems uniqueItems properties required additionalProperties "
    "patternProperties propertyNames minProperties maxProperties allOf anyOf oneOf not $ref contentMediaType "
    "contentEncoding"
)
"""Those that say which values to make."""


def idle_parts(model: Model, role: Role, fact: Fact, value: Any) -> Iterator[tuple[str | None, str]]:
    """Each part with the reason. The part is None where all of the fact is idle."""
    checks = _Checks(model, role)
    if reason := checks.why_not_here(fact):
        yield None, reason
    elif fact in _WHOLE:
        if reason := _WHOLE[fact](checks, value):
            yield None, reason
    elif not isinstance(value, dict):
        yield None, "expected an object"
    else:
        yield from ((key, reason) for key, each in value.items() if (reason := _PARTS[fact](checks, key, each)))


def why_no_reference(model: Model, value: Any) -> str | None:
    if value is False or Reference.read(value, model.collections):
        return None
    if not is_reference(value):
        return "expected a collection's path, such as /authors or /authors#/name, or false"
    path = value.partition("#")[0]
    if shape(path) in model.collections:
        return "expected a JSON Pointer, $url or $path after the #"
    return f"{shorten(path, 200)} is no collection.{did_you_mean(path, (each.collection for each in model.resources))}"


def _why_not_sent(schema: Schema, place: Place | None) -> str | None:
    if not place:
        return _POINTER
    for depth, name in enumerate(place):
        holder, is_into_a_list = schema.at(place[:depth]), name in (EACH, FIRST)
        if holder.type and is_into_a_list != (holder.type == "array"):
            return (
                "the request has no list there" if is_into_a_list else f"expected /* before /{name}, as it is in a list"
            )
        is_open = holder.type in ("object", None) and (not holder.properties or holder.get("additionalProperties"))
        if name not in holder.properties and not (is_open or is_into_a_list or (depth and name == LAST_SEGMENT)):
            return f"the request has no field '{name}' there.{did_you_mean(name, holder.properties)}"
    return None


def _why_not_shown(schema: Schema, place: Place | None) -> str | None:
    """Facts are there to say what a document leaves out, so only a likely slip or a forbidden field counts."""
    if place is None:
        return _POINTER
    for depth, name in enumerate(fields := whole_fields(place)):
        holder = schema.at(fields[:depth])
        holder = holder.items if holder.type == "array" else holder
        if squash(name) not in map(squash, holder.properties):
            close = [each for each in get_close_matches(name, holder.properties, 1, 0.75) if each not in name]
            if close or holder.closed:
                return f"the schema has no field '{name}' there.{did_you_mean(name, close)}"
    return None


class _Checks:
    """Each gives a reason, or None for what is in order."""

    def __init__(self, model: Model, role: Role) -> None:
        self._model, self._role, self._operation = model, role, role.operation
        self._thing = role.resource.schema if role.resource else role.anything

    def _schema_of(self, content: Content | None) -> Schema:
        return content.schema if content else self._role.anything

    def why_not_here(self, fact: Fact) -> str | None:
        role, resource = self._role, self._role.resource
        is_own = resource is not None and not resource.target
        is_at_item = resource is not None and role.shape == resource.item_shape
        is_stored = is_own and role.kind in (Kind.CREATE, *UPDATES)
        may_name = is_stored and (role.kind is Kind.CREATE or role.address.parameter)
        is_whole = resource and not role.address.part
        fitting = {
            Fact.KEYS: (is_own and is_at_item, "an operation at a resource's item path"),
            Fact.ID_FROM: (may_name, "a create, or an update by an id in its path"),
            Fact.SENT_AT: (is_whole and self._operation.body, "a resource's operation with a body"),
            Fact.SHOWN_AT: (is_whole or not role.writes, "a read, or a write of a whole thing"),
            Fact.READ_BACK: (is_stored, "a create or an update"),
            Fact.FILTERED_BY: (role.kind is Kind.LIST, "a resource's list, and must name each filter that it requires"),
            Fact.LISTED_IN: (resource and resource.parent and role.kind is Kind.CREATE, "a create under a parent"),
            Fact.VALUES: (role.writes and self._operation.body, "a write with a body"),
        }
        applies, wanted = fitting.get(fact, (True, ""))
        return None if applies else f"it belongs on {wanted}; this one is read as '{role.kind}'"

    def stands_for(self, path: Any) -> str | None:
        if can_stand_for(self._operation, path):
            return None
        return "expected a path with this operation's own parameters: all of them, or ending in its last"

    def id_from(self, text: Any) -> str | None:
        source = IdSource.read(text)
        if not source or (source.origin is Origin.HEADER and not source.detail):
            return "expected an expression such as $response.body#/id or $response.header.Location"
        if source.origin is Origin.QUERY:
            return self._why_no_parameter(source.detail, "query")
        if source.origin in (Origin.BODY, Origin.LIST):
            if not self._operation.body:
                return "the operation has no body"
            return _why_not_sent(self._role.request_schema, source.place)
        return _why_not_shown(self._role.response_schema, source.place) if source.origin is Origin.ANSWER else None

    def sent_at(self, text: Any) -> str | None:
        return _why_not_shown(self._schema_of(self._operation.body), place_of(text))

    def shown_at(self, text: Any) -> str | None:
        place, success = place_of(text), self._operation.success
        if place is not None and self._role.kind is Kind.LIST and place[-1:] != (EACH,):
            return "a list's pointer ends in /*"
        return _why_not_shown(self._schema_of(success.content if success else None), place)

    def listed_in(self, text: Any) -> str | None:
        resource = self._role.resource
        if not resource or resource.embedded_list:
            return None
        if place_of(text) is None:
            return _POINTER
        return "its parent's read declares no list with ids there, or it has a GET of its own"

    def _why_no_parameter(self, name: str, location: str) -> str | None:
        names = [each.name for each in self._operation.located(location)]
        return None if name in names else f"there is no {location} parameter '{name}'.{did_you_mean(name, names)}"

    def key(self, name: str, text: Any) -> str | None:
        if reason := self._why_no_parameter(name, "path"):
            return reason
        place = self._role.places.get(name, "")
        if place != self._role.shape and not is_outer_key(place):
            return "that parameter names a parent; say it on the parent's own path"
        return _why_not_shown(self._thing, place_of(text) or None)

    def read_back(self, sent: str, shown: Any) -> str | None:
        reason = _why_not_sent(self._role.sent_fields, place_of(sent))
        return reason or (None if shown is False else _why_not_shown(self._thing, place_of(shown) or None))

    def filter(self, name: str, text: Any) -> str | None:
        return self._why_no_parameter(name, "query") or _why_not_shown(self._thing, place_of(text) or None)

    def reference(self, key: str, value: Any) -> str | None:
        role, keys = self._role, list(map(parameter_key, self._operation.parameters))
        if not (place := place_of(key)):
            if key not in keys:
                return f"expected a field's pointer, or a parameter such as query.owner.{did_you_mean(key, keys)}"
        elif not role.writes:
            return "only the fields of a write can be references"
        elif reason := _why_not_sent(role.sent_fields, place):
            return reason
        elif not declared_at(role.sent_fields, place) and whole_fields(place):
            return "the request declares no such field"
        return why_no_reference(self._model, value)

    def value(self, key: str, choice: Any) -> str | None:
        place, fields = place_of(key), self._role.sent_fields
        if reason := _why_not_sent(fields, place):
            return reason
        if isinstance(choice, dict):
            return _why_no_values(choice, fields.at(place or ()))
        if isinstance(choice, str) and choice.startswith(FROM_PATH):
            return self._why_no_parameter(choice.removeprefix(FROM_PATH), "path")
        if choice == NEW:
            return None
        if choice is False or is_reference(choice):
            return why_no_reference(self._model, choice)
        return f"expected a schema such as {{const: 5}}, false, {NEW} or {FROM_PATH}NAME"


def _why_no_values(choice: dict[str, Any], declared: Schema) -> str | None:
    if "const" in choice:
        return f"'{BLANK}' is still to be replaced by a value" if choice["const"] == BLANK else None
    if choice and _KEYWORDS.isdisjoint(choice):
        name = next(iter(choice))
        return f"'{name}' does not say which values to send.{did_you_mean(name, _KEYWORDS)}"
    try:
        # Before OpenAPI 3.1 an exclusive bound was a flag.
        jsonschema_rs.meta.validate({key: each for key, each in choice.items() if not key.startswith("exclusive")})
        Generator(Random(0)).value(declared.schemas.of(choice, *([] if "type" in choice else declared.nodes)))
    except (Flaw, OverflowError) as flaw:
        return f"it gives no value: {flaw}"
    except (ValueError, jsonschema_rs.ReferencingError) as error:
        return f"not a valid schema: {shorten(str(error).partition(chr(10))[0], 200)}"
    return None


_WHOLE: dict[Fact, Callable[[_Checks, Any], str | None]] = {
    Fact.STANDS_FOR: _Checks.stands_for,
    Fact.ID_FROM: _Checks.id_from,
    Fact.SENT_AT: _Checks.sent_at,
    Fact.SHOWN_AT: _Checks.shown_at,
    Fact.LISTED_IN: _Checks.listed_in,
}
_PARTS: dict[Fact, Callable[[_Checks, str, Any], str | None]] = {
    Fact.KEYS: _Checks.key,
    Fact.READ_BACK: _Checks.read_back,
    Fact.REFERENCES: _Checks.reference,
    Fact.FILTERED_BY: _Checks.filter,
    Fact.VALUES: _Checks.value,
}
