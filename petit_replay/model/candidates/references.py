"""What a field or a parameter may name, and what of that thing it may hold."""

from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from petit_replay import naming
from petit_replay.model.actions import acted_on, verb_of
from petit_replay.model.discovery import field_named
from petit_replay.model.envelopes import Place, declared_at, whole_fields
from petit_replay.model.facts import Annotations, Fact, about, pointer
from petit_replay.model.idioms import all_idioms
from petit_replay.model.layout import is_outer_key
from petit_replay.model.references import PATH, URL, Reference, parameter_key
from petit_replay.model.resources import Kind, Model, Resource, Role
from petit_replay.model.walking import declared_places
from petit_replay.openapi.operations import Parameter
from petit_replay.openapi.schema import EACH, Schema
from petit_replay.text import word_set, words

_HELD = word_set("id uuid guid uid pk name key slug code login username email url uri iri href ref")
_NAMES = ("name", "slug", "key", "code", "login", "username", "title")
_ADDRESS_FORMATS = ("uri", "url", "iri", "uri-reference", "iri-reference")
_ANYBODYS_WORDS = word_set("type value kind status state version format date label title path number")
_DESTINATIONS = word_set("destination dest target to new parent")
_MOST_RESOURCES = 2


class Candidate(NamedTuple):
    reference: Reference
    is_likely: bool
    """Likely ones are used from the start. The others are tried when a plain value is refused."""


class Names(NamedTuple):
    nouns: list[str]
    held: str
    """The word that says what of the thing is held, if there is one."""


@lru_cache(maxsize=8192)
def _names(name: str) -> Names:
    *stem, last = words(name) or [""]
    if stem and naming.singular(last) in _HELD:
        return Names(naming.referred_nouns("_".join([*stem, "id"])), naming.singular(last))
    return Names(["user"] if naming.names_a_doer(name) else naming.bare_nouns(name), "")


class Referrals:
    def __init__(self, model: Model) -> None:
        self._model = model
        self._by_noun: dict[str, list[Resource]] = defaultdict(list)
        for resource in model.resources:
            can_be_had = resource.creators or resource.role(Kind.LIST)
            if can_be_had and resource.item and not resource.target:
                self._by_noun[resource.noun].append(resource)

    def _named(self, nouns: list[str], role: Role, but: Resource | None = None) -> list[Resource]:
        """Those that can be read come first, then those that the run can make, then those near this path."""
        found = [each for noun in dict.fromkeys(nouns) for each in self._by_noun.get(noun, ()) if each is not but]
        found.sort(
            key=lambda each: (
                not each.role(Kind.READ, Kind.LIST),
                not each.creators,
                len({*each.own_path[1]} - {*role.places.values()}),
            )
        )
        return found[:_MOST_RESOURCES]

    def for_field(self, role: Role, place: Place) -> list[Candidate]:
        schema, fields = role.sent_fields.at(place), whole_fields(place)
        if schema.type not in ("string", "integer", "number") or schema.enum or not fields:
            return []
        if role.resource and place == role.resource.id_at and not role.resource.outer_keys:
            return []
        if self._model.facts.standing(role.operation, Fact.REFERENCES, pointer(place)) == "stated":
            return []
        holder, name = role.sent_fields.at(place[:-1]), fields[-1]
        by_idiom = [noun for idiom in all_idioms() for noun in idiom.referred_nouns(holder, place)]
        nouns, held = _names(name)
        if naming.singular(name.lower()) in _HELD and len(fields) > 1:
            outer = next((each for each in reversed(fields[:-1]) if each != "data"), "")
            nouns, held = by_idiom or _names(outer).nouns, naming.singular(name.lower())
        elif not held:
            # The `type` of a tag may be a tag type.
            owners = [*fields[-2:-1], *([role.resource.noun] if role.resource else [])]
            nouns = [naming.noun(owner) + naming.noun(name) for owner in owners] + nouns
            nouns += naming.described_nouns(str(schema.get("description", "")))
        if naming.is_bare_id(held) and not self._named(nouns, role) and (destination := _destination(role, name)):
            return _holdings(destination, schema, held)
        is_about_itself = role.kind is not Kind.WRITE_PART and not by_idiom
        found = self._named(nouns, role, role.resource if is_about_itself else None)
        return [each for resource in found for each in _holdings(resource, schema, held)]

    def for_parameter(self, role: Role, parameter: Parameter) -> list[Candidate]:
        source, (nouns, held) = role.sources.get(parameter.name), _names(parameter.name)
        if parameter.schema.enum or parameter.schema.type in ("object", "array", "boolean"):
            return []
        if parameter.location != "path":
            is_needed = parameter.required and not parameter.suggestions
            found = self._named(nouns, role, role.resource) if is_needed and parameter.location == "query" else []
            return [each for resource in found for each in _holdings(resource, parameter.schema, held)]
        place = role.places[parameter.name]
        if is_outer_key(place) or (source and source.resource.creators):
            return []
        if source and (source.field or source.resource.target):
            return []
        segment = place.removesuffix("/{}").rpartition("/")[2]
        found = self._named([*nouns, naming.noun(segment)], role, source.resource if source else None)
        if source and source.resource.role(Kind.LIST):
            found = [each for each in found if each.creators]
        return [Candidate(Reference(each), True) for each in found]

    def of_role(self, role: Role) -> Iterator[tuple[str, list[Candidate]]]:
        """For each field and parameter that is not known to be a reference yet, by its key in `x-references`."""
        said = self._model.facts.parts(role.operation, Fact.REFERENCES)
        related = role.resource.related if role.resource else {}
        for place, schema in declared_places(role.sent_fields) if role.writes else ():
            is_known = place[0] in role.references or place[0] in related or place in role.other_references
            field = role.sent_fields.at(place[:-1]) if place[-1] == EACH else schema
            if not is_known and pointer(place) not in said and not field.has(Fact.REFERENCES):
                yield pointer(place), self.for_field(role, place)
        for parameter in role.operation.parameters:
            if parameter_key(parameter) not in said and parameter.location in ("path", "query"):
                yield parameter_key(parameter), self.for_parameter(role, parameter)

    def unlikely(self) -> Iterator[Annotations]:
        """A `type` is no reference just because some path has a `{type}`, nor is a word for what cannot be had."""
        for operation, role in self._model.roles.items():
            said = self._model.facts.parts(operation, Fact.REFERENCES)
            doubted = {
                pointer((name,)): False
                for name, referred in role.references.items()
                if pointer((name,)) not in said and not role.sent_fields.at([name]).has(Fact.REFERENCES)
                if not (role.resource and role.resource.target) and _is_a_coincidence(name, role, referred)
            }
            if doubted:
                yield about(operation, Fact.REFERENCES, doubted)

    def likely(self) -> Iterator[Annotations]:
        for operation, role in self._model.roles.items():
            best = {key: found[0] for key, found in self.of_role(role) if found}
            if guesses := {key: str(each.reference) for key, each in best.items() if each.is_likely}:
                yield about(operation, Fact.REFERENCES, guesses)


def _destination(role: Role, field: str) -> Resource | None:
    """A thing is moved or copied to another parent, which must be one that the run can make and remove."""
    resource = acted_on(role)
    parent = resource.parent if resource and verb_of(role, resource).word in ("move", "copy") else None
    is_named = _DESTINATIONS.issuperset(words(field)[:-1])
    return parent if parent and is_named and parent.creators and parent.role(Kind.DELETE) else None


def _is_a_coincidence(name: str, role: Role, referred: Resource) -> bool:
    if role.sent_fields.at([name]).type != "string" or naming.referred_nouns(name):
        return False
    return name.lower() in _ANYBODYS_WORDS or not (referred.creators or referred.role(Kind.LIST))


def _holdings(resource: Resource, schema: Schema, held: str) -> list[Candidate]:
    fields = resource.writable | resource.schema.properties
    shown = [at for idiom in all_idioms() for at in idiom.addresses if declared_at(resource.schema, at)]
    by_address = [*shown[:1], *((PATH, URL) if schema.format.endswith("reference") else (URL, PATH))]
    is_id = naming.is_bare_id(held)
    by_id = ("id",) if "id" in fields and (is_id or schema.type != "string") and resource.id_at != ("id",) else ()
    if schema.type != "string":
        is_numbered = (fields.get("id") or resource.id_schema).type in ("integer", "number", None)
        return [Candidate(Reference(resource, by_id), is_id or not held)] if is_numbered else []
    if schema.format in _ADDRESS_FORMATS or naming.is_address(held):
        # An `avatar_url` is more often a picture than one of the API's avatars.
        return [Candidate(Reference(resource, at), not held) for at in by_address]
    if is_id:
        return [Candidate(Reference(resource, by_id), True)]
    named = [(name,) for each in ([held] if held else _NAMES) if (name := field_named(each, fields))]
    places = [*named[:1], ()] if held or resource.id_schema.type == "integer" else [(), *named[:1]]
    places = [() if at == resource.id_at else at for at in (*places, *by_address[:2])]
    return [Candidate(Reference(resource, at), False) for at in dict.fromkeys(places)]
