"""Giving each operation its role in the resource model."""

from petit_replay import naming
from petit_replay.model.confinement import adds_a_member, may_update_many
from petit_replay.model.discovery import Catalogue, above, field_named, last_segment, likeness, noun_of
from petit_replay.model.envelopes import list_place, resource_place
from petit_replay.model.resources import UPDATES, Kind, Model, Resource, Role, Source
from petit_replay.openapi.operations import SAFE_METHODS, Operation
from petit_replay.openapi.routing import Router
from petit_replay.openapi.schema import Schema

_ITEM_KINDS = {"GET": Kind.READ, "PUT": Kind.REPLACE, "PATCH": Kind.PATCH, "DELETE": Kind.DELETE}


def build_model(operations: list[Operation], router: Router, anything: Schema) -> Model:
    sound = [operation for operation in operations if not operation.flaw]
    catalogue = Catalogue(sound, anything)
    roles = {}
    for operation in sound:
        role = roles[operation] = Role(operation, _unplaced_kind(operation), anything)
        role.sources = _sources(operation, catalogue)
        _place(role, catalogue)
        if role.resource:
            role.resource.roles.append(role)
        _find_envelopes(role)
        if role.kind is Kind.CREATE and catalogue.describes_another(role.shown, role.resource):
            role.subject = None
    for role in roles.values():
        role.references = _references(role, catalogue) if role.writes else {}
    return Model(catalogue.resources, roles, router)


def _unplaced_kind(operation: Operation) -> Kind:
    if operation.method in ("QUERY", "SEARCH"):
        return Kind.SEARCH
    if operation.method in SAFE_METHODS:
        return Kind.QUERY
    if operation.method != "POST":
        return Kind.ACTION if "{" in operation.shape else Kind.BULK
    reads = naming.only_reads(last_segment(operation.shape), operation.operation_id) and not operation.declares(201)
    return Kind.SEARCH if reads else Kind.ACTION


def _sources(operation: Operation, catalogue: Catalogue) -> dict[str, Source]:
    sources = {}
    for name, place in operation.places.items():
        if place in catalogue.lookups:
            sources[name] = Source(*catalogue.lookups[place])
        elif resource := catalogue.items.get(place):
            field = field_named(name, resource.schema.properties)
            is_id = place == operation.shape or name == resource.id_parameter or field == resource.id_field
            sources[name] = Source(resource, None if is_id or naming.is_id(name) else field)
    return sources


def _place(role: Role, catalogue: Catalogue) -> None:
    shape, method = role.operation.shape, role.operation.method
    if method not in (*_ITEM_KINDS, "POST"):
        if role.kind is Kind.SEARCH and shape not in catalogue.items and shape not in catalogue.lookups:
            role.resource = catalogue.collections.get(shape) or catalogue.collections.get(above(shape))
        return
    if shape in catalogue.items or shape in catalogue.lookups:
        role.resource, role.key_field = catalogue.lookups.get(shape) or (catalogue.items[shape], None)
        fields = role.request_schema.properties.keys()
        edits = bool(fields) and fields <= role.resource.schema.properties.keys() and not role.operation.declares(201)
        role.kind = _ITEM_KINDS.get(method, Kind.PATCH if edits else Kind.ACTION)
    elif resource := catalogue.collections.get(shape):
        _place_on_collection(role, resource, catalogue)
    elif (resource := catalogue.scoped.get(shape)) and method in ("GET", "POST"):
        _place_on_collection(role, resource, catalogue)
        if not role.resource:
            return
        role.scope = scope = catalogue.items[above(shape)]
        named = [name for name, referred in resource.references.items() if referred is scope]
        role.scope_field = named[0] if named else f"_{scope.noun}_id"
    elif (resource := catalogue.reversed_links.get(shape)) and method == "GET":
        role.kind, role.resource, role.from_target = Kind.LIST, resource, True
    elif (resource := catalogue.collections.get(above(shape))) and not role.writes:
        members = catalogue.members(shape)
        if (
            role.kind is Kind.SEARCH
            or last_segment(shape) == "count"
            or (members and likeness(members, resource.schema) == 1)
        ):
            role.kind, role.resource = Kind.SEARCH, resource
    elif (resource := catalogue.items.get(above(shape))) and "{" not in last_segment(shape):
        _place_on_part(role, resource, catalogue)
    if role.kind is Kind.ACTION and method == "POST" and role.request_schema.type == "array":
        role.kind = Kind.BULK


def _place_on_collection(role: Role, resource: Resource, catalogue: Catalogue) -> None:
    operation, body = role.operation, role.request_schema
    method = operation.method
    if method == "GET":
        needs_filter = any(each.required and not each.suggestions for each in operation.located("query"))
        role.kind = Kind.SEARCH if needs_filter else Kind.LIST
    elif method == "POST" and body.type != "array":
        sent, answer = (each.at(_wrapper(each, resource)) for each in (body, role.response_schema))
        if not adds_a_member(operation, sent, answer, resource):
            role.kind = Kind.ACTION
            return
        role.kind = Kind.CREATE
    elif method in ("PUT", "PATCH") and _updates_by_id_in_body(role, resource, catalogue):
        role.kind, role.id_in_body = _ITEM_KINDS[method], True
    else:
        role.kind = Kind.BULK
    role.resource = resource


def _updates_by_id_in_body(role: Role, resource: Resource, catalogue: Catalogue) -> bool:
    operation, body = role.operation, role.request_schema
    if not resource.item or resource.id_field not in body.required + _writable_names(body):
        return False
    has_twin = catalogue.at(resource.item_shape, operation.method) is not None
    return not may_update_many(operation, role.response_schema, resource, has_twin)


def _writable_names(schema: Schema) -> list[str]:
    return [name for name, field in schema.properties.items() if not field.assigned]


def _place_on_part(role: Role, resource: Resource, catalogue: Catalogue) -> None:
    operation = role.operation
    field = field_named(last_segment(operation.shape), resource.schema.properties)
    is_stored = catalogue.at(operation.shape, "GET") and catalogue.at(operation.shape, "PUT", "PATCH")
    if (field or is_stored) and (
        operation.method == "GET" or (operation.method in ("PUT", "PATCH") and operation.body)
    ):
        role.kind = Kind.READ_PART if operation.method == "GET" else Kind.WRITE_PART
        role.resource, role.part = resource, field or f"_{last_segment(operation.shape)}"


def _find_envelopes(role: Role) -> None:
    resource, answer = role.resource, role.response_schema
    if role.part:
        role.request_at, role.response_at = (_part_place(schema, role.part) for schema in (role.request_schema, answer))
        return
    noun = noun_of(role.operation.shape)
    listed = list_place(answer, resource.noun if resource else noun)
    if role.kind is Kind.QUERY and listed is not None and role.operation.method == "GET":
        role.kind = Kind.SEARCH
    if role.kind in (Kind.LIST, Kind.SEARCH):
        role.response_at = listed or ()
    if not resource:
        return
    if role.kind not in (Kind.LIST, Kind.SEARCH):
        role.response_at = _wrapper(answer, resource)
        role.request_at = _wrapper(role.request_schema, resource)
    role.subject = _subject(role, resource)


def _wrapper(schema: Schema, resource: Resource) -> tuple[str, ...]:
    place = resource_place(schema, resource.noun)
    return () if place and place[0] in resource.schema.properties else place


def _part_place(schema: Schema, part: str) -> tuple[str, ...]:
    return (part,) if part in schema.properties else ("value",) if schema.properties.keys() == {"value"} else ()


def _subject(role: Role, resource: Resource) -> Resource | None:
    shown = role.shown
    if not shown.properties:
        if shown.type not in ("object", None):
            return None
        return resource.parent if role.from_target else resource.target or resource
    if resource.target:
        # A link has no schema of its own when its body is just the target's.
        candidates = [resource.target, resource, resource.parent]
    else:
        candidates = [resource, resource.parent]
    best = max(filter(None, candidates), key=lambda candidate: likeness(shown, candidate.schema))
    if best is resource.parent and likeness(shown, best.schema) < 1 and not role.from_target:
        best = resource
    return best if best.id_field in shown.properties or likeness(shown, best.schema) >= 0.5 else None


def _references(role: Role, catalogue: Catalogue) -> dict[str, Resource]:
    resource = role.resource if role.kind in (Kind.CREATE, *UPDATES) else None
    fields = {name: schema for name, schema in role.sent_fields.properties.items() if not schema.assigned}
    if resource is None:
        near = next((source.resource for source in reversed(role.sources.values())), None)
        found = {name: catalogue.referred_by_field(name, schema, near) for name, schema in fields.items()}
        return {name: referred for name, referred in found.items() if referred}
    references = {name: referred for name, referred in resource.references.items() if name in fields}
    if resource.target:
        references = {name: each for name, each in references.items() if name not in resource.target.schema.properties}
        references |= {resource.id_field: resource.target} if resource.id_field in role.sent_fields.properties else {}
    return references
