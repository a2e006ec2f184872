"""Putting on each role the facts that change nothing about which resource it belongs to."""

from petit_replay.model.envelopes import Place, declared_at
from petit_replay.model.facts import Fact, IdSource, place_of
from petit_replay.model.references import Reference, parameter_key
from petit_replay.model.resources import UPDATES, Kind, Model, Resource, Role
from petit_replay.model.walking import declared_places
from petit_replay.openapi.schema import EACH


def apply_facts(role: Role, model: Model) -> None:
    operation, facts = role.operation, model.facts
    if role.kind in (Kind.CREATE, *UPDATES) and role.resource and not role.resource.target:
        source = IdSource.read(facts.one(operation, Fact.ID_FROM))
        role.id_from = source if role.kind is Kind.CREATE or role.address.parameter else None
        for sent, shown in facts.parts(operation, Fact.READ_BACK).items():
            if (place := place_of(sent)) and (shown is False or place_of(shown)):
                role.resource.read_back[place] = place_of(shown)
    if role.kind is Kind.LIST:
        named = facts.parts(operation, Fact.FILTERED_BY)
        role.filters = {each: at for each in operation.located("query") if (at := place_of(named.get(each.name)))}
    said = facts.parts(operation, Fact.REFERENCES)
    for parameter in operation.parameters if said else ():
        if reference := Reference.read(said.get(parameter_key(parameter)), model.collections):
            role.parameter_references[parameter] = reference
    for name in [name for name in role.references if (name,) in _own_keys(role)]:
        if (referred := role.references.pop(name)) is not role.resource and not role.id_from:
            role.other_references[name,] = Reference(referred)
    if role.writes:
        on_fields = {at: each.get(Fact.REFERENCES) for at, each in declared_places(role.sent_fields)}
        for place, text in (on_fields | {at: text for key, text in said.items() if (at := place_of(key))}).items():
            if text is not None and declared_at(role.sent_fields, place):
                _refer(role, place, Reference.read(text, model.collections))


def _own_keys(role: Role) -> list[Place]:
    """Those that facts have added to its id."""
    sent = [role.id_from.place[len(role.address.sent_at) :]] if role.id_from and role.id_from.is_sent else []
    return [*sent, *(role.resource.outer_keys.values() if role.resource else ())]


def _refer(role: Role, place: Place, reference: Reference | None) -> None:
    """With no reference, it is said to be none."""
    name, schema = place[0], role.sent_fields.at(place)
    is_at_top = place in ((name,), (name, EACH))
    place = (*place, EACH) if schema.type == "array" else place
    if is_at_top:
        if reference and not reference.holds and role.references.get(name) is reference.resource:
            return
        role.references.pop(name, None)
        if role.resource and role.kind in (Kind.CREATE, *UPDATES):
            role.resource.references.pop(name, None)
    if not reference:
        return
    is_own_key = role.resource and (name,) in (role.resource.id_at, *_own_keys(role))
    if is_at_top and not reference.holds and not is_own_key and is_within_reach(role, reference.resource):
        role.references[name] = reference.resource
        if role.resource and role.kind in (Kind.CREATE, *UPDATES):
            role.resource.references.setdefault(name, reference.resource)
    else:
        role.other_references[place] = reference


def is_within_reach(role: Role, referred: Resource) -> bool:
    """Whether the path of this operation names all the parents of what it refers to."""
    return bool(referred.item) and set(referred.own_path[1][:-1]) <= set(role.places.values())
