"""Giving each operation its role in the resource model."""

from dataclasses import replace

from petit_replay import naming
from petit_replay.model.addressing import Address, Key, Via
from petit_replay.model.annotated import apply_facts
from petit_replay.model.confinement import adds_a_member, may_update_many
from petit_replay.model.discovery import Catalogue, above, field_named, last_segment, likeness, noun_of
from petit_replay.model.embedded_lists import embedded_list
from petit_replay.model.envelopes import Place, declared_at, is_required, resource_place
from petit_replay.model.facts import Fact, Facts
from petit_replay.model.resources import UPDATES, Kind, Model, Resource, Role, Source
from petit_replay.openapi.operations import SAFE_METHODS, Operation
from petit_replay.openapi.routing import Router
from petit_replay.openapi.schema import EACH, Schema
from petit_replay.text import squash

_ITEM_KINDS = {"GET": Kind.READ, "PUT": Kind.REPLACE, "PATCH": Kind.PATCH, "DELETE": Kind.DELETE}


def build_model(operations: list[Operation], router: Router, anything: Schema, facts: Facts) -> Model:
    sound = [operation for operation in operations if not operation.flaw]
    catalogue = Catalogue(sound, anything, facts)
    roles = {}
    for operation, position in catalogue.positions.items():
        schemas = (catalogue.body(operation), catalogue.answer(operation))
        role = roles[operation] = Role(operation, _unplaced_kind(operation), anything, position, *schemas)
        role.sources = _sources(role, catalogue)
        _place(role, catalogue)
        if role.resource:
            role.resource.roles.append(role)
        _find_envelopes(role, catalogue)
        if role.kind is Kind.CREATE and catalogue.describes_another(role.shown, role.resource):
            role.subject = None
    collections = {above(each.item_shape): each for each in catalogue.resources if each.item}
    for role in roles.values():
        stem = role.shape.rpartition(":")[0] if ":" in role.shape else above(role.shape)
        role.beside = collections.get(role.shape) or collections.get(stem)
        role.references = _references(role, catalogue) if role.writes else {}
        role.twin = roles[get] if role.writes and (get := catalogue.at(role.shape, "GET")) else None
        if role.kind is Kind.ACTION and role.sources:
            list(role.sources.values())[-1].resource.actions.append(role)
    model = Model(catalogue.resources, roles, router, facts)
    for role in roles.values():
        apply_facts(role, model)
    for resource in model.resources:
        _note_as_referrer(resource)
        resource.roles += filter(None, [embedded_list(resource, facts)])
    _note_overviews(model)
    return model


def _note_overviews(model: Model) -> None:
    nested = {each.noun: each for each in model.resources if each.parent and not each.target}
    for role in model.roles.values():
        is_plain_list = role.lists and role.operation.method == "GET" and not role.places and not role.resource
        if is_plain_list and (child := nested.get(noun_of(role.shape))) and likeness(role.shown, child.schema) == 1:
            child.overview = child.overview or role


def _note_as_referrer(resource: Resource) -> None:
    creator, referred_to = resource.role(Kind.CREATE), [resource, resource.parent, *resource.references.values()]
    for name, referred in creator.references.items() if creator and not resource.target else ():
        referred.named_in.append((resource, name))
        is_optional = creator is not None and name not in creator.sent.ever_required and name not in resource.related
        if is_optional and resource.schema.at([name]).type == "array" and referred_to.count(referred) == 1:
            referred.listed_in.append((resource, name))


def _unplaced_kind(operation: Operation) -> Kind:
    if operation.method in ("QUERY", "SEARCH"):
        return Kind.SEARCH
    if operation.method in SAFE_METHODS:
        return Kind.QUERY
    if operation.method != "POST":
        return Kind.ACTION if "{" in operation.shape else Kind.BULK
    reads = naming.only_reads(last_segment(operation.shape), operation.operation_id) and not operation.declares(201)
    return Kind.SEARCH if reads else Kind.ACTION


def _sources(role: Role, catalogue: Catalogue) -> dict[str, Source]:
    sources = {}
    for name, place in role.places.items():
        if place in catalogue.lookups:
            sources[name] = Source(*catalogue.lookups[place])
        elif resource := catalogue.items.get(place):
            field = field_named(name, resource.schema.properties)
            is_id = place == role.shape or name == resource.id_parameter or field == resource.id_at[0]
            sources[name] = Source(resource, None if is_id or naming.is_id(name) else field)
    return sources


def _place(role: Role, catalogue: Catalogue) -> None:
    shape, method = role.shape, role.operation.method
    if method not in (*_ITEM_KINDS, "POST"):
        if role.kind is Kind.SEARCH and shape not in catalogue.items and shape not in catalogue.lookups:
            role.address = Address(catalogue.collections.get(shape) or catalogue.collections.get(above(shape)))
        return
    if shape in catalogue.items or shape in catalogue.lookups:
        item = catalogue.lookups[shape][0] if shape in catalogue.lookups else catalogue.items[shape]
        role.address = Address(item, _keys(role, item))
        fields = role.request_schema.at(catalogue.stated_place(role.operation, Fact.SENT_AT) or ()).properties.keys()
        edits = bool(fields) and fields <= item.schema.properties.keys() and not role.operation.declares(201)
        role.kind = _ITEM_KINDS.get(method, Kind.PATCH if edits else Kind.ACTION)
        if method == "POST" and item.target and not fields and _only_post_links(shape, catalogue):
            role.kind = Kind.REPLACE
        if method == "GET" and (catalogue.stated_place(role.operation, Fact.SHOWN_AT) or ())[-1:] == (EACH,):
            role.kind, role.address = Kind.SEARCH, Address()
    elif resource := catalogue.collections.get(shape):
        _place_on_collection(role, Address(resource), catalogue)
    elif (resource := catalogue.scoped.get(shape)) and method in ("GET", "POST"):
        owner = catalogue.items[above(shape)]
        named = [name for name, referred in resource.references.items() if referred is owner]
        via = Via(owner, named[0] if named else f"_{owner.noun}_id")
        _place_on_collection(role, Address(resource, via=via), catalogue)
        needs_it = len(named) == 1 and named[0] in resource.schema.required and not resource.schema.at(named).nullable
        is_its_own = needs_it and resource.schema.at(named).type != "array" and squash(via.field).startswith(owner.noun)
        if (role.kind is Kind.CREATE or is_its_own) and resource not in owner.owned:
            owner.owned.append(resource)
    elif (resource := catalogue.reversed_links.get(shape)) and resource.target and method == "GET":
        role.kind, role.address = Kind.LIST, Address(resource, via=Via(resource.target))
    elif (resource := catalogue.collections.get(above(shape))) and not role.writes:
        members = catalogue.members(shape)
        is_alike = members is not None and likeness(members, resource.schema) == 1
        if role.kind is Kind.SEARCH or last_segment(shape) == "count" or is_alike:
            role.kind, role.address = Kind.SEARCH, Address(resource)
    elif ((resource := catalogue.items.get(above(shape))) and "{" not in last_segment(shape)) or (
        (resource := catalogue.items.get(above(above(shape)))) and is_a_relationship(shape)
    ):
        _place_on_part(role, resource, catalogue)
    if not role.resource and not role.sources and catalogue.is_singleton(shape):
        role.address = Address(keys=())
    if role.kind is Kind.ACTION and method == "POST" and role.request_schema.type == "array":
        role.kind = Kind.BULK


def _only_post_links(shape: str, catalogue: Catalogue) -> bool:
    """As `POST /posts/{id}/tags/{tag_id}` does where a DELETE there undoes it."""
    return bool(catalogue.at(shape, "DELETE")) and not (
        catalogue.at(shape, "PUT") or catalogue.at(above(shape), "POST")
    )


def is_a_relationship(shape: str) -> bool:
    """As `/articles/{}/relationships/tags` and `/People/{}/Friends/$ref` are."""
    *_, outer, inner = ["", *shape.split("/")]
    return "{" not in outer + inner and (outer == "relationships" or inner == "$ref")


def _keys(role: Role, resource: Resource) -> tuple[Key, ...]:
    own = ((name, source.field) for name, source in role.sources.items() if source.resource is resource)
    return tuple(Key((field,) if field else resource.id_at, name) for name, field in own)


def _place_on_collection(role: Role, address: Address, catalogue: Catalogue) -> None:
    operation, body, resource = role.operation, role.request_schema, address.resource
    method = operation.method
    if method == "GET":
        known = catalogue.facts.parts(operation, Fact.FILTERED_BY)
        free = (each for each in operation.located("query") if each.name not in known)
        needs_filter = any(each.required and not each.suggestions for each in free)
        role.kind = Kind.SEARCH if needs_filter else Kind.LIST
    elif resource and method == "POST" and body.at(_wrappers(role, resource, catalogue)[0]).type != "array":
        sent_at, shown_at = _wrappers(role, resource, catalogue)
        sent, answer = body.at(sent_at), role.response_schema.at(shown_at)
        if not adds_a_member(operation, sent, answer, resource):
            role.kind = Kind.ACTION
            return
        role.kind = Kind.CREATE
    elif resource and method in ("PUT", "PATCH") and _updates_by_id_in_body(role, resource, catalogue):
        role.kind, address = _ITEM_KINDS[method], replace(address, keys=(Key(resource.id_at),))
    else:
        role.kind = Kind.BULK
    role.address = address


def _updates_by_id_in_body(role: Role, resource: Resource, catalogue: Catalogue) -> bool:
    operation, body = role.operation, role.request_schema
    identity = declared_at(body, resource.id_at)
    if not resource.item or not (is_required(body, resource.id_at) or (identity and not identity.assigned)):
        return False
    has_twin = catalogue.at(resource.item_shape, operation.method) is not None
    return not may_update_many(operation, role.response_schema, resource, has_twin)


def _place_on_part(role: Role, resource: Resource, catalogue: Catalogue) -> None:
    operation = role.operation
    name, is_stored = (
        last_segment(role.shape),
        catalogue.at(role.shape, "GET") and catalogue.at(role.shape, "PUT", "PATCH"),
    )
    if is_a_relationship(role.shape):
        name = "_".join(role.shape.split("/")[-2:])
        is_stored = catalogue.at(role.shape, "GET") and catalogue.at(role.shape, "PUT", "PATCH", "POST")
    field = field_named(name, resource.schema.properties)
    if (field or is_stored) and (
        operation.method == "GET" or (operation.method in ("PUT", "PATCH") and operation.body)
    ):
        role.kind = Kind.READ_PART if operation.method == "GET" else Kind.WRITE_PART
        role.address = Address(resource, _keys(role, resource), part=field or f"_{name}")


def _find_envelopes(role: Role, catalogue: Catalogue) -> None:
    resource, answer, part = role.resource, role.response_schema, role.address.part
    if part:
        sent_at, shown_at = (_part_place(schema, part) for schema in (role.request_schema, answer))
        role.address = replace(role.address, sent_at=sent_at, shown_at=shown_at)
        return
    if role.address.is_singleton:
        sent_at, shown_at = (resource_place(each, noun_of(role.shape)) for each in (role.request_schema, answer))
        role.address = replace(role.address, sent_at=sent_at, shown_at=shown_at)
        return
    listed = catalogue.list_place(role.operation, resource.noun if resource else noun_of(role.shape))
    if role.kind is Kind.QUERY and listed is not None and role.operation.method == "GET":
        role.kind = Kind.SEARCH
    if role.kind in (Kind.LIST, Kind.SEARCH):
        role.address = replace(role.address, shown_at=listed or ())
    elif resource:
        sent_at, shown_at = _wrappers(role, resource, catalogue)
        role.address = replace(role.address, sent_at=sent_at, shown_at=shown_at)
    if resource:
        role.subject = _subject(role, resource)


def _wrappers(role: Role, resource: Resource, catalogue: Catalogue) -> tuple[Place, Place]:
    sent_at, shown_at = (catalogue.stated_place(role.operation, fact) for fact in (Fact.SENT_AT, Fact.SHOWN_AT))
    return (
        _wrapper(role.request_schema, resource) if sent_at is None else sent_at,
        _wrapper(role.response_schema, resource) if shown_at is None else shown_at,
    )


def _wrapper(schema: Schema, resource: Resource) -> tuple[str, ...]:
    place = resource_place(schema, resource.noun)
    return () if place and place[0] in resource.schema.properties else place


def _part_place(schema: Schema, part: str) -> tuple[str, ...]:
    return (part,) if part in schema.properties else ("value",) if schema.properties.keys() == {"value"} else ()


def _subject(role: Role, resource: Resource) -> Resource | None:
    shown, from_target = role.shown, role.address.is_from_target
    if not shown.properties:
        if shown.type not in ("object", None):
            return None
        return resource.parent if from_target else resource.target or resource
    if resource.target:
        # A link has no schema of its own when its body is just the target's.
        candidates = [resource.target, resource, resource.parent]
    else:
        candidates = [resource, resource.parent]
    best = max(filter(None, candidates), key=lambda candidate: likeness(shown, candidate.schema))
    if best is resource.parent and likeness(shown, best.schema) < 1 and not from_target:
        best = resource
    return best if declared_at(shown, best.id_at) or likeness(shown, best.schema) >= 0.5 else None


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
