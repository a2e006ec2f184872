"""Request bodies that make sense for a resource: real references, a kept identity, changed values."""

import copy
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from petit_replay import naming
from petit_replay.apostl.compare import equal
from petit_replay.apostl.values import ABSENT, is_number
from petit_replay.errors import Unavailable
from petit_replay.generate.spelled import has_stock_value
from petit_replay.generate.values import Generator, Style
from petit_replay.model.envelopes import declared_at, is_required, unwrap, wrap
from petit_replay.model.instances import Instance, Subjects
from petit_replay.model.resources import UPDATES, Kind, Resource, Role
from petit_replay.openapi.refs import mapping
from petit_replay.openapi.schema import Schema
from petit_replay.openapi.subtypes import discriminator, subtypes
from petit_replay.openapi.validation import fits
from petit_replay.promises.kit.bounds import Bound, Quantity
from petit_replay.safety.unlocking import is_lock

_ROOMY = 20
Refer = Callable[[Resource, Any], Instance]
"""An instance to refer to, other than the one with that id if there is a choice. Raises `Unavailable`."""


@dataclass(frozen=True)
class Recipe:
    """How to fill a body, given what the service has refused so far."""

    style: Style = Style.FULL
    refused: frozenset[str] = field(default_factory=frozenset)
    """Fields that take their example or a described value, or are left out if they have none."""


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
    def __init__(self, generator: Generator, bounds: list[Bound], refer: Refer) -> None:
        self._generator = generator
        self._refer = refer
        self._bounds: dict[Resource, list[Bound]] = {}
        for bound in bounds:
            for resource in {side.resource for side in (bound.low, bound.high) if isinstance(side, Quantity)}:
                self._bounds.setdefault(resource, []).append(bound)

    def make(self, role: Role, subjects: Subjects, recipe: Recipe, overrides: dict[str, Any]) -> Any:
        content = role.operation.body
        if not content or (role.operation.method in ("GET", "HEAD", "DELETE") and not role.operation.body_required):
            return ABSENT
        style = Style.REQUIRED if not role.writes else recipe.style
        target = subjects.get(role.resource) if role.resource else None
        subtype = _subtype(role, target.fields if target and role.kind in UPDATES else overrides)
        examples = [
            example
            for example in content.examples
            if style is Style.EXAMPLES
            and fits(content.schema, example)
            and (not subtype or unwrap(example, (*role.address.sent_at, subtype.field)) == subtype.tag)
        ]
        if examples:
            body = self._generator.sendable(copy.deepcopy(examples[0]), content.schema)
        elif subtype and not role.address.sent_at:
            body = self._generator.of_subtype(role.sent_fields, subtype.tag, style)
        elif role.address.sent_at or role.sent_fields is not role.sent:
            inner = (
                self._generator.of_subtype(role.sent_fields, subtype.tag, style)
                if subtype
                else self._generator.value(role.sent_fields, "", style)
            )
            body = wrap(inner, role.address.sent_at, self._generator.value(content.schema, "", Style.REQUIRED))
        else:
            body = self._generator.value(content.schema, role.address.part, style)
        fields = unwrap(body, role.address.sent_at)
        if role.address.part and target and not isinstance(fields, dict):
            fields = self._generator.other_than(
                target.fields.get(role.address.part), role.sent, role.address.part, style
            )
            bounded = {role.address.part: fields}
            self._respect_bounds(target.resource, bounded, {role.address.part: role.sent})
            return wrap(overrides.get(role.address.part, bounded[role.address.part]), role.address.sent_at, body)
        if isinstance(fields, dict) and role.writes:
            sent_as = subtype or _subtype(role, fields)
            self._shape(role, subjects, recipe, fields, sent_as.schema if sent_as else role.sent_fields)
            fields.update(sent_as.own_part(overrides, role.sent_fields) if sent_as else overrides)
            if sent_as and (
                sent_as.field in fields or (style is not Style.REQUIRED and sent_as.field not in recipe.refused)
            ):
                fields[sent_as.field] = sent_as.tag
        return body

    def _shape(self, role: Role, subjects: Subjects, recipe: Recipe, fields: dict[str, Any], schema: Schema) -> None:
        resource = role.resource
        target = subjects.get(resource) if resource and role.kind in UPDATES else None
        required = schema.ever_required
        for name in recipe.refused.intersection(fields):
            if has_stock_value(schema.at([name]), name):
                fields[name] = self._generator.value(schema.at([name]), name, Style.EXAMPLES)
            elif name not in required:
                del fields[name]
        if target and recipe.style is not Style.EXAMPLES:
            changeable = {name: value for name, value in fields.items() if name not in recipe.refused}
            fields.update(self._changed(changeable, target.fields, schema, recipe.style))
        if resource and not role.address.part:
            self._respect_resource(role, resource, fields)
            self._respect_bounds(resource, fields, schema.properties)
        self._fill_references(role, subjects, recipe, fields, target, required)
        if resource and not role.address.part and role.kind in (Kind.CREATE, *UPDATES):
            self._fix_identity(role, resource, subjects, fields)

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
        for bound in self._bounds.get(resource, ()):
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

    def _fill_references(
        self,
        role: Role,
        subjects: Subjects,
        recipe: Recipe,
        fields: dict[str, Any],
        target: Instance | None,
        required: frozenset[str],
    ) -> None:
        resource = role.resource
        references, named = role.references, set[Resource]()
        for name in dict.fromkeys([*fields, *(name for name in references if references[name] in subjects)]):
            schema = role.sent_fields.at([name])
            referred = references.get(name)
            if not referred:
                is_dangling = naming.referred_nouns(name) and not (resource and name == resource.id_field)
                if is_dangling and name not in required and name in fields and schema.get("x-gen") is not False:
                    del fields[name]  # It names something that the document does not describe.
                continue
            if resource and name in resource.related and fields.get(name) == [] and name not in recipe.refused:
                continue
            if referred is resource:
                instance = subjects.get(referred) if role.kind is Kind.CREATE or role.kind is Kind.ACTION else None
                if name in required and not instance:
                    instance = self._referred(referred, target and target.id, not _may_be_empty(schema))
            else:
                # A second reference to the same kind, as in a transfer, names another one.
                is_second = referred in named
                other_than = (
                    subjects[referred].id
                    if is_second and referred in subjects
                    else _referred_id(referred, name, schema, target)
                )
                instance = (None if is_second else subjects.get(referred)) or self._referred(
                    referred, other_than, is_needed=name in required and not _may_be_empty(schema)
                )
                named.add(referred)
            # A list of ids may adopt what it names, so it never names somebody else's.
            if instance and not instance.owned and schema.type == "array":
                fields[name] = []
            elif instance:
                if referred is not resource:
                    subjects.setdefault(referred, instance)
                fields[name] = instance.reference(name, schema)
            elif name in required:
                fields[name] = [] if schema.type == "array" else None
            else:
                fields.pop(name, None)

    def _referred(self, resource: Resource, other_than: Any, is_needed: bool) -> Instance | None:
        """A made-up value could be the id of somebody's row, so without a real one the request is not made."""
        try:
            return self._refer(resource, other_than)
        except Unavailable:
            if is_needed:
                raise
            return None

    def _fix_identity(self, role: Role, resource: Resource, subjects: Subjects, fields: dict[str, Any]) -> None:
        place, schemas = resource.id_at, role.sent_fields.properties
        own = subjects.get(resource)
        if resource.target and (target := subjects.get(resource.target)):
            fields.update(
                {key: value for key, value in target.fields.items() if key in fields and key not in resource.related}
            )
            own = target
        identity = declared_at(role.sent_fields, place)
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


def _may_be_empty(reference: Schema) -> bool:
    return fits(reference, []) if reference.type == "array" else reference.nullable


def _referred_id(referred: Resource, name: str, schema: Schema, target: Instance | None) -> Any:
    """Of what the resource being updated refers to now, so that the update can refer to another."""
    now = target.fields.get(name) if target else None
    candidates = (each for each in (target.needs if target else ()) if each.resource is referred)
    return next((each.id for each in candidates if each.reference(name, schema) == now), now)


def _must_stay_off(flag: str, role: Role) -> bool:
    """`is_default` would be taken from somebody's resource; `draft` would hide ours, and `locked` keep it."""
    if role.kind is Kind.CREATE and is_lock(flag):
        return True
    hides = naming.hiding_value(flag) is True and (role.kind is Kind.CREATE or "deleted" in flag.lower())
    return hides or (naming.is_exclusive_flag(flag) and not (role.resource and role.resource.parent))


def _client_chosen(resource: Resource) -> set[str]:
    """A revision that a create does not take, or that counts, is a lock: an update must send it back unchanged."""
    creator = resource.role(Kind.CREATE)
    fields = creator.sent.properties if creator else {}
    return {name for name, schema in fields.items() if schema.type != "integer"}
