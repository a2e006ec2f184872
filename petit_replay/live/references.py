"""Filling references with things that are really there."""

from collections.abc import Callable
from typing import Any

from petit_replay import naming
from petit_replay.apostl.values import ABSENT
from petit_replay.errors import Unavailable
from petit_replay.live.recipes import NEW, Recipe, is_reference
from petit_replay.model.envelopes import Place, field_of, is_required, unwrap
from petit_replay.model.instances import Instance, Subjects, fitted
from petit_replay.model.references import PATH, URL, Reference
from petit_replay.model.resources import Kind, Resource, Role
from petit_replay.model.walking import set_in, values_in
from petit_replay.openapi.schema import EACH, Schema
from petit_replay.openapi.urls import base_path
from petit_replay.openapi.validation import fits
from petit_replay.spec import Spec

Refer = Callable[[Resource, Any], Instance]
"""An instance to refer to, other than the one with that id if there is a choice. Raises `Unavailable`."""


class References:
    def __init__(
        self,
        spec: Spec,
        base_url: str,
        refer: Refer,
        create: Callable[[Resource], Instance],
        url_of: Callable[[Instance], str | None],
    ) -> None:
        self._spec, self._base_url, self._refer, self._create, self._url_of = spec, base_url, refer, create, url_of

    def value(self, reference: Reference, instance: Instance, schema: Schema) -> Any:
        if reference.holds in (URL, PATH):
            if not (url := self._url_of(instance)):
                raise Unavailable(f"a {instance.resource.noun} has no URL to be referred to by")
            return (self._base_url if reference.holds == URL else base_path(self._base_url)) + url.partition("?")[0]
        value = unwrap(instance.fields, reference.holds) if reference.holds else instance.id
        if value is ABSENT or value is None:
            raise Unavailable(f"a {instance.resource.noun} shows no {reference.holds[-1]} to be referred to by")
        return fitted(value, schema)

    def argument(self, reference: Reference, subjects: Subjects, schema: Schema) -> Any:
        if reference.resource not in subjects:
            subjects[reference.resource] = self._refer(reference.resource, None)
        return self.value(reference, subjects[reference.resource], schema)

    def fill_others(
        self, role: Role, subjects: Subjects, recipe: Recipe, fields: Any, target: Instance | None
    ) -> list[Place]:
        """Those that facts and recipes describe. Returns their places."""
        collections = self._spec.model.collections
        chosen = {at: Reference.read(each, collections) for at, each in recipe.choices.items() if is_reference(each)}
        references = role.other_references | {place: each for place, each in chosen.items() if each}
        for place, reference in references.items():
            if values_in(fields, place) and not recipe.leaves_out(place):
                try:
                    is_new = NEW in (recipe.choices.get(place), recipe.choices.get(place[:-1]))
                    instance = self._new(reference.resource, subjects) if is_new else None
                    instance = instance or self._instance(role, place, reference, subjects, target)
                    self._put(fields, place, self.value(reference, instance, role.sent_fields.at(place)), instance)
                    _embed_as_it_is(role, fields, place, instance)
                except Unavailable:
                    if not _drop(role, fields, place):
                        raise
        return list(references)

    def _new(self, referred: Resource, subjects: Subjects) -> Instance | None:
        if not referred.creators:
            return None
        subjects[referred] = self._create(referred)
        return subjects[referred]

    def _instance(
        self, role: Role, place: Place, reference: Reference, subjects: Subjects, target: Instance | None
    ) -> Instance:
        referred, resource = reference.resource, role.resource
        if referred is resource:
            raise Unavailable(f"it needs another {referred.noun}")
        if any(source.resource is referred for source in role.sources.values()) and referred in subjects:
            # Beside a thing in the path, a field names another of its kind, unless it is about the parent.
            if not resource or field_of(place) not in resource.schema.properties or not resource.role(Kind.READ):
                return self._refer(referred, subjects[referred].id)
        if referred not in subjects and (implied := _implied(referred, subjects, target)):
            subjects[referred] = implied
        if referred not in subjects:
            now = next((each for each in (target.needs if target else ()) if each.resource is referred), None)
            if resource and place in (resource.id_at, *resource.outer_keys.values()):
                # Two things with the same key cannot both be made.
                is_fresh = place == resource.id_at and not target and referred.creators
                subjects[referred] = now or (self._create(referred) if is_fresh else self._refer(referred, None))
            else:
                subjects[referred] = self._refer(referred, now and now.id)
        return subjects[referred]

    @staticmethod
    def _put(fields: Any, place: Place, value: Any, instance: Instance) -> None:
        if EACH not in place:
            set_in(fields, place, value)
            return
        # A list may adopt what it names, so it never names somebody else's.
        if not instance.owned:
            raise Unavailable(f"it needs a {instance.resource.noun} of the run's own")
        for members in values_in(fields, place[: place.index(EACH)]) if place[0] != EACH else [fields]:
            del members[1:]
        set_in(fields, place, value)

    def fill(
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
        elsewhere = {place[0] for place in self.fill_others(role, subjects, recipe, fields, target)}
        names = list(dict.fromkeys([*fields, *(name for name in references if references[name] in subjects)]))
        # A task is chosen before the project that it is in.
        above = {other for each in references.values() for other in each.references.values() if other is not each}
        for name in sorted(names, key=lambda name: references.get(name) in above):
            schema = role.sent_fields.at([name])
            referred = references.get(name)
            if recipe.leaves_out((name,)) or name in elsewhere:
                continue
            if not referred:
                is_dangling = naming.referred_nouns(name) and not (resource and name == resource.id_field)
                if is_dangling and name not in required and name in fields and schema.get("x-gen") is not False:
                    del fields[name]  # It names something that the document does not describe.
                continue
            if resource and name in resource.related and fields.get(name) == [] and (name,) not in recipe.choices:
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
                known = subjects.get(referred) or _implied(referred, subjects, target)
                if recipe.choices.get((name,)) == NEW:
                    known = self._new(referred, subjects) or known
                instance = (None if is_second else known) or self._referred(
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


def _embed_as_it_is(role: Role, fields: Any, place: Place, instance: Instance) -> None:
    """An ORM may save an embedded thing with its holder. So nothing in it is made up, and somebody's is left out."""
    outer = place[:-1]
    declared = role.sent_fields.at(outer).properties
    if not outer or not naming.is_bare_id(place[-1]) or declared.keys() <= {place[-1], "type"}:
        return
    is_named_too = any(each is instance.resource and name in fields for name, each in role.references.items())
    if (is_named_too or not instance.owned) and _drop(role, fields, outer):
        return
    for holder in values_in(fields, outer):
        for name in (declared.keys() & instance.resource.schema.properties.keys()) - {place[-1]}:
            set_in(holder, (name,), instance.fields.get(name, ABSENT))


def _implied(referred: Resource, subjects: Subjects, target: Instance | None) -> Instance | None:
    """One that another thing in the request belongs to, so that the two agree."""
    others = (each for each in subjects.values() if each is not target)
    return next((one for each in others for one in each.needs if one.resource is referred and not one.is_deleted), None)


def _drop(role: Role, fields: Any, place: Place) -> bool:
    """A made-up value could be the id of somebody's row, so the nearest optional thing around it is left out."""
    for outer in (place[:depth] for depth in range(len(place), 0, -1)):
        if outer[-1] == EACH:
            continue
        schema = role.sent_fields.at(outer)
        if not is_required(role.sent_fields, outer) or _may_be_empty(schema):
            empty: Any = [] if schema.type == "array" else None
            set_in(fields, outer, empty if is_required(role.sent_fields, outer) else ABSENT)
            return True
    return False


def _may_be_empty(reference: Schema) -> bool:
    return fits(reference, []) if reference.type == "array" else reference.nullable


def _referred_id(referred: Resource, name: str, schema: Schema, target: Instance | None) -> Any:
    """Of what the resource being updated refers to now, so that the update can refer to another."""
    now = target.fields.get(name) if target else None
    candidates = (each for each in (target.needs if target else ()) if each.resource is referred)
    return next((each.id for each in candidates if each.reference(name, schema) == now), now)
