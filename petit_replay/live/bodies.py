"""Request bodies that make sense for a resource: real references, a kept identity, changed values."""

import copy
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from petit_replay import naming
from petit_replay.apostl.compare import equal
from petit_replay.apostl.values import ABSENT, LAST_SEGMENT, is_number
from petit_replay.generate.values import Generator, Style
from petit_replay.live.json_patch import json_patch
from petit_replay.live.recipes import LEFT_OUT, Recipe
from petit_replay.live.references import References
from petit_replay.model.actions import acted_on, effects_of, options_of
from petit_replay.model.envelopes import Place, declared_at, field_of, is_required, unwrap, value_at, wrap
from petit_replay.model.facts import Origin
from petit_replay.model.instances import Subjects
from petit_replay.model.members import members_of
from petit_replay.model.resources import UPDATES, Kind, Resource, Role
from petit_replay.model.walking import change_in, set_in, values_in
from petit_replay.openapi.refs import mapping
from petit_replay.openapi.schema import Schema
from petit_replay.openapi.subtypes import discriminator, subtypes
from petit_replay.openapi.validation import fits
from petit_replay.promises.kit.bounds import Bound, Quantity
from petit_replay.safety.unlocking import is_lock

_ROOMY = 20


@dataclass(frozen=True)
class _Subtype:
    field: str
    tag: str
    schema: Schema

    def own_part(self, overrides: dict[str, Any], union: Schema) -> dict[str, Any]:
        """Without the fields that only other subtypes have."""
        foreign = union.properties.keys() - self.schema.properties.keys()
        return {name: value for name, value in overrides.items() if name not in foreign}


def _subtype(role: Role, fields: dict[str, Any]) -> _Subtype | None:
    """The one that these fields name, if the operation may send it."""
    name, known = discriminator(role.sent_fields), subtypes(role.sent_fields)
    if not name or role.sent_fields.at([name]).assigned or role.address.part:
        return None
    tag = fields.get(name)
    return _Subtype(name, tag, known[tag]) if isinstance(tag, str) and tag in known else None


class Bodies:
    def __init__(self, generator: Generator, bounds: Callable[[], list[Bound]], references: References) -> None:
        self._generator, self._bounds, self._references = generator, bounds, references

    def make(self, role: Role, subjects: Subjects, recipe: Recipe, overrides: dict[str, Any]) -> Any:
        content = role.operation.body
        if not content or (role.operation.method in ("GET", "HEAD", "DELETE") and not _needs_a_body(role)):
            return ABSENT
        # A field that needs a special form has shown that it takes no plain text.
        overrides = {name: value for name, value in overrides.items() if value != "" or (name,) not in recipe.choices}
        style = Style.REQUIRED if not role.writes else recipe.style
        target = subjects.get(role.resource) if role.resource else None
        subtype = _subtype(role, target.fields if target and role.kind in UPDATES else overrides)
        if patch := json_patch(role, target, self._generator):
            return patch
        if subtype and not role.address.sent_at:
            body = self._generator.of_subtype(role.sent_fields, subtype.tag, style)
        elif role.address.sent_at or role.sent_fields is not role.sent:
            inner = (
                self._generator.of_subtype(role.sent_fields, subtype.tag, style)
                if subtype
                else self._generator.value(role.sent_fields, "", style)
            )
            body = wrap(inner, role.address.sent_at, self._generator.value(role.request_schema, "", Style.REQUIRED))
        else:
            body = self._generator.value(role.request_schema, role.address.part, style)
        fields = unwrap(body, role.address.sent_at)
        if isinstance(fields, list) and (role.other_references or recipe.choices):
            self._references.fill_others(role, subjects, recipe, fields, target)
            self._choose(role, recipe, fields)
        elif role.address.part and target and not isinstance(fields, dict):
            fields = self._generator.other_than(
                target.fields.get(role.address.part), role.sent, role.address.part, style
            )
            is_off = fields is True and _is_taken_from_others(role.address.part, role)
            bounded = {role.address.part: False if is_off else fields}
            self._respect_bounds(target.resource, bounded, {role.address.part: role.sent})
            return wrap(overrides.get(role.address.part, bounded[role.address.part]), role.address.sent_at, body)
        if isinstance(fields, dict) and role.writes:
            sent_as = subtype or _subtype(role, fields)
            self._shape(role, subjects, recipe, fields, sent_as.schema if sent_as else role.sent_fields)
            fields.update(sent_as.own_part(overrides, role.sent_fields) if sent_as else overrides)
            if sent_as and (
                sent_as.field in fields or (style is not Style.REQUIRED and not recipe.leaves_out((sent_as.field,)))
            ):
                fields[sent_as.field] = sent_as.tag
        return body

    def _shape(self, role: Role, subjects: Subjects, recipe: Recipe, fields: dict[str, Any], schema: Schema) -> None:
        resource = role.resource
        target = subjects.get(resource) if resource and role.kind in UPDATES else None
        if target:
            fields.update(self._changed(fields, target.fields, schema, recipe.style))
        if resource and not role.address.part:
            self._respect_resource(role, resource, fields)
            self._respect_bounds(resource, fields, schema.properties)
        else:
            exclusive = (name for name, value in fields.items() if value is True and _is_taken_from_others(name, role))
            fields |= {name: False for name in exclusive if fits(schema.at([name]), False)}
        _leave_to_service(fields, schema, target.fields if target else None)
        for name in options_of(role) if effects_of(role) else ():
            fields.pop(name, None)
        # A reference that a thing has already would not show whether it was stored.
        holder = subjects.get(resource) if resource and role.kind is Kind.WRITE_PART else target
        self._references.fill(role, subjects, recipe, fields, holder, schema.ever_required)
        self._choose(role, recipe, fields)
        if resource and not role.address.part and role.kind in (Kind.CREATE, *UPDATES):
            self._fix_identity(role, resource, subjects, fields)

    def _choose(self, role: Role, recipe: Recipe, fields: Any) -> None:
        for place, choice in recipe.choices.items():
            if choice is LEFT_OUT:
                set_in(fields, place, ABSENT)
            elif isinstance(choice, dict) and not recipe.leaves_out(place):
                if values_in(fields, place) or recipe.style is Style.FULL:
                    change_in(fields, place, partial(self._chosen, role, place, choice))

    def _chosen(self, role: Role, place: Place, choice: dict[str, Any], old: Any) -> Any:
        declared = role.sent_fields.at(place)
        if "const" in choice:
            return copy.deepcopy(choice["const"])
        schema = declared.schemas.of(choice, *([] if "type" in choice else declared.nodes))
        return self._generator.value(schema, field_of(place))

    def _changed(self, new: Any, old: Any, schema: Schema, style: Style, name: str = "") -> Any:
        if isinstance(new, dict) and isinstance(old, dict) and schema.properties:
            return {
                key: value
                if key == discriminator(schema) or (schema.branches and schema.at([key]).enum)
                else self._changed(value, old.get(key), schema.at([key]), style, key)
                for key, value in new.items()
            }
        return self._generator.other_than(old, schema, name, style) if equal(new, old) and old is not None else new

    def _respect_resource(self, role: Role, resource: Resource, fields: dict[str, Any]) -> None:
        for name in list(fields):
            sent, stored = role.sent_fields.at([name]), resource.schema.at([name])
            if name in resource.related and fits(sent, []):
                fields[name] = []
            elif isinstance(fields[name], bool) and _must_stay_off(name, role) and fits(sent, False):
                fields[name] = False
            elif stored.enum and not sent.enum and fits(sent, choice := self._generator.value(stored, name)):
                fields[name] = choice

    def _respect_bounds(self, resource: Resource, fields: dict[str, Any], schemas: dict[str, Schema]) -> None:
        """Plain bodies stay well inside the limits that contracts state. Tests of a limit override them."""
        for bound in self._bounds():
            if not any(isinstance(side, Quantity) and side.resource is resource for side in (bound.low, bound.high)):
                continue
            high, low = bound.field_of(resource, bound.high), bound.field_of(resource, bound.low)
            wanted: list[float] = []
            if high is not None and high in fields and high in schemas:
                floor = 0 if isinstance(bound.low, Quantity) else int(bound.low)
                name, turn = high, self._generator.scalars.turn(f"bound {high}")
                wanted = [floor + _ROOMY + turn % 8, *schemas[name].numbers("maximum")]
                if low in fields and is_number(fields[low]) and fields[low] >= wanted[0]:
                    wanted.insert(0, int(fields[low]) + 1)
            elif low is not None and low in fields and low in schemas and not isinstance(bound.high, Quantity):
                name = low
                wanted = [int(bound.high) - 1] if is_number(fields[low]) and fields[low] >= bound.high else []
            if wanted and is_number(fields[name]):
                fields[name] = next((value for value in wanted if fits(schemas[name], value)), fields[name])

    def _fix_identity(self, role: Role, resource: Resource, subjects: Subjects, fields: dict[str, Any]) -> None:
        place, schemas = resource.id_at, role.sent_fields.properties
        own = subjects.get(resource)
        if resource.target and (target := subjects.get(resource.target)):
            fields.update(
                {key: value for key, value in target.fields.items() if key in fields and key not in resource.related}
            )
            own = target
        if own and resource.outer_keys:
            for key in (each for each in resource.outer_keys.values() if unwrap(fields, each) is not ABSENT):
                fields |= wrap(value_at(own.fields, key), key, fields)
        if own and role.kind is Kind.CREATE and role.id_from and role.id_from.origin is Origin.BODY:
            place = role.id_from.place[len(role.address.sent_at) :] or place
        identity = None if place[-1] == LAST_SEGMENT and not own else declared_at(role.sent_fields, place)
        if place[-1] == LAST_SEGMENT and own and identity and not identity.assigned:
            fields |= wrap(value_at(own.fields, place[:-1]), place[:-1], fields)
            identity = None
        if identity and (not identity.assigned or role.address.is_in_body or resource.target):
            if own and (unwrap(fields, place) is not ABSENT or role.address.is_in_body or resource.client_assigns_id):
                fields |= wrap(own.id_as(identity), place, fields)
            elif not resource.client_assigns_id and not is_required(role.sent_fields, place):
                mapping(unwrap(fields, place[:-1])).pop(place[-1], None)
        if own and role.kind in UPDATES:
            kept = [
                key
                for key in fields
                if (not role.address.is_by_id and (key,) == role.address.key_at)
                or (naming.is_revision(key) and key not in _client_chosen(resource))
            ]
            fields.update(
                {
                    key: own.fields[key]
                    for key in kept
                    if fits(schemas.get(key, role.anything), own.fields.get(key, ABSENT))
                }
            )


def _needs_a_body(role: Role) -> bool:
    return role.operation.body_required or members_of(role) is not None


def _leave_to_service(fields: dict[str, Any], schema: Schema, held: Any) -> None:
    """What only the service sets is not made up. An update sends back the lock token that it has read."""
    for name, value in list(fields.items()):
        field, old = schema.at([name]), mapping(held).get(name)
        if naming.is_lock_token(name) and old is not None and fits(field, old):
            fields[name] = old
        elif naming.is_lock_token(name) or naming.says_service_sets(str(field.get("description", ""))):
            if name not in schema.ever_required and field.get("x-gen") is not False:
                del fields[name]
        elif isinstance(value, dict):
            _leave_to_service(value, field, old)


def _must_stay_off(flag: str, role: Role) -> bool:
    """`is_default` would be taken from somebody's resource; `draft` would hide ours, and `locked` keep it."""
    if role.kind is Kind.CREATE and is_lock(flag):
        return True
    hides = naming.hiding_value(flag) is True and (role.kind is Kind.CREATE or "deleted" in flag.lower())
    return hides or _is_taken_from_others(flag, role)


def _is_taken_from_others(flag: str, role: Role) -> bool:
    resource = role.resource or acted_on(role)
    return naming.is_exclusive_flag(flag) and not (resource and resource.parent)


def _client_chosen(resource: Resource) -> set[str]:
    """A revision that a create does not take, or that counts, is a lock: an update must send it back unchanged."""
    creator = resource.role(Kind.CREATE)
    fields = creator.sent.properties if creator else {}
    return {name for name, schema in fields.items() if schema.type != "integer" and not naming.is_lock_token(name)}
