"""What a thing's path calls it by, and where a create says that."""

from collections.abc import Iterator
from typing import Any

from petit_replay import naming, secret_names
from petit_replay.apostl.values import LAST_SEGMENT, as_text
from petit_replay.model.discovery import field_named
from petit_replay.model.envelopes import Place, declared_at, field_of, unwrap
from petit_replay.model.facts import Annotations, Fact, IdSource, Origin, about, pointer
from petit_replay.model.idioms import all_idioms
from petit_replay.model.resources import ON_ITEM, Kind, Model, Resource, Role
from petit_replay.model.walking import walk
from petit_replay.openapi.schema import FIRST
from petit_replay.text import squash, word_set, words

_KEY_NAMES = ("login", "slug", "key", "name", "username", "code", "number", "handle", "identifier", "title")
_KEY_WORDS = word_set("id uuid guid uid pk sid ref no nr") | set(_KEY_NAMES)
_LONGEST_KEY = 400


def key_places(thing: Any, resource: Resource) -> list[Place]:
    """The places in a body whose values may be what the last path parameter takes."""
    asked = words(resource.id_parameter)
    addresses = [(*at, LAST_SEGMENT) for idiom in all_idioms() for at in idiom.addresses]
    conventions = [at for idiom in all_idioms() for at in idiom.keys]

    def rank(place: Place) -> int:
        name = words(field_of(place))
        if name and name in (asked, asked[-len(name) :]):
            return 0
        if any(place[-len(at) :] == at for at in (*conventions, *addresses)):
            return 1
        if secret_names.is_secret(field_of(place)) and secret_names.is_secret(resource.id_parameter):
            return 2
        # One named after something else is that thing's id.
        is_own = len(name) < 2 or naming.noun("".join(name[:-1])) in (resource.noun, *asked)
        if not name or name[-1] in _KEY_WORDS or naming.noun(field_of(place)) == resource.noun:
            return 3 if is_own else 5
        return 4

    places = [
        (*place, LAST_SEGMENT) if "/" in as_text(value) else place
        for place, value in walk(thing, 4)
        if type(value) is int or (isinstance(value, str) and 0 < len(value) <= _LONGEST_KEY)
    ]
    return sorted(places, key=lambda place: (rank(place), len(place)))


def place_of_key(thing: Any, identity: str, resource: Resource) -> Place | None:
    """Where a thing shows the id that it was read by."""
    places = [resource.id_at, *key_places(thing, resource)]
    return next((at for at in places if as_text(unwrap(thing, at)) == identity), None)


def says_its_key(resource: Resource) -> bool:
    """Whether the item's path names the field outright, as `{id}` and `{bookId}` name `id`."""
    parameter, field = squash(resource.id_parameter), squash(resource.id_at[-1])
    if len(resource.id_at) > 1:
        return parameter == field
    return parameter in (field, resource.noun + field) or (field == "id" and naming.is_id(resource.id_parameter))


def likely_keys(model: Model) -> Iterator[Annotations]:
    for resource in model.resources:
        item = resource.role(*ON_ITEM)
        if not item or resource.target or not (parameter := item.address.parameter):
            continue
        if not any(
            model.facts.parts(each.operation, Fact.KEYS).get(each.address.parameter or "") for each in resource.roles
        ):
            if place := _whole_name(item, parameter, resource) or _better_key(resource):
                yield about(item.operation, Fact.KEYS, {parameter: pointer(place)})
        for create in (each for each in resource.roles if each.kind is Kind.CREATE):
            if name := _id_parameter(create, resource):
                yield about(create.operation, Fact.ID_FROM, str(IdSource(Origin.QUERY, name)))


def _whole_name(item: Role, parameter: str, resource: Resource) -> Place | None:
    """The field that is named like a parameter of several segments holds them all."""
    is_whole = item.operation.expanded_path and f"{{{parameter}=*}}" not in item.operation.written_path
    field = field_named(parameter, resource.schema.properties) if is_whole else None
    return (field, LAST_SEGMENT) if field else None


def _better_key(resource: Resource) -> Place | None:
    fields = resource.writable | resource.schema.properties
    declared, takes_text = fields.get(resource.id_field), resource.id_parameter_schema.type == "string"
    if declared and declared.type == "array":
        return (resource.id_field, FIRST)
    if declared and (
        inner := [name for name in declared.properties if len(declared.properties) == 1 or naming.is_bare_id(name)]
    ):
        return (resource.id_field, inner[0])
    if declared or len(resource.id_at) > 1:
        # A number is no likely value for an `{org}` that is declared as text.
        is_mistyped = declared and declared.type == "integer" and takes_text and not says_its_key(resource)
        name = next((each for each in _KEY_NAMES[:5] if each in fields), None) if is_mistyped else None
        return (name,) if name else None
    nested = (at for idiom in all_idioms() for at in idiom.keys if at[-1] == resource.id_parameter)
    return next((at for at in nested if declared_at(resource.schema, at)), None)


def _id_parameter(create: Role, resource: Resource) -> str | None:
    query = {each.name: each.schema for each in create.operation.located("query")}
    names = (name for idiom in all_idioms() for name in idiom.id_parameters(create, resource))
    found = next(filter(None, (field_named(name, query) for name in names)), None)
    return found if found and query[found].type == "string" else None
